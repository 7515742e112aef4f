"""The demo's configuration folder."""

import fcntl
import json
import secrets
from collections.abc import Generator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .address import HOST
from .errors import CommandError

DASHBOARD = "powerhouse-station"

CONFIGURATION = """\
# The Powerhouse demo. This file is written once; your changes are kept.
# There is no default_config, because it searches the local network.
homeassistant:
  packages: !include_dir_named packages

recorder:
history:
logbook:

# A station has no cameras, so the libraries that they would want are not missed.
logger:
  logs:
    aiohttp_fast_zlib: error
    haffmpeg: critical
    homeassistant.components.camera.img_util: critical

automation: !include automations.yaml
script: !include scripts.yaml
scene: !include scenes.yaml
"""

FIRST_FILES = {
    "configuration.yaml": CONFIGURATION,
    "automations.yaml": "[]\n",
    "scripts.yaml": "{}\n",
    "scenes.yaml": "[]\n",
}

# In each store's first format, which every release of Home Assistant migrates.
FIRST_STORES: Mapping[str, Mapping[str, object]] = {
    # Onboarding through the API would add integrations that use the internet.
    # Its migration marks the later steps as done.
    "onboarding": {"done": ["user"]},
    "lovelace_dashboards": {
        "items": [
            {
                "id": "powerhouse_station",
                "url_path": DASHBOARD,
                "title": "Powerhouse",
                "icon": "mdi:hydro-power",
                "mode": "storage",
                "require_admin": False,
                "show_in_sidebar": True,
            }
        ]
    },
    "lovelace.powerhouse_station": {"config": {"strategy": {"type": "custom:powerhouse"}}},
    "frontend.system_data": {"core": {"default_panel": DASHBOARD}},
}


@dataclass(frozen=True)
class DemoFolder:
    """A Home Assistant configuration folder that belongs to the demo."""

    path: Path

    @property
    def _own(self) -> Path:
        """Return the subfolder that holds the demo's notes and marks the folder as its own."""
        return self.path / ".powerhouse-demo"

    @contextmanager
    def claim(self) -> Generator[None]:
        """Hold the folder for this process, and write whichever first files it lacks."""
        with ExitStack() as stack:
            try:
                self._require_ours()
                self._own.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = stack.enter_context((self._own / "lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._seed()
            except BlockingIOError as error:
                raise CommandError(
                    f"A demo is already running in {self.path}. "
                    "Stop it, or name another folder with --config."
                ) from error
            except OSError as error:
                raise CommandError(f"Cannot use {self.path}: {error.strerror}.") from error
            yield

    def listen_on(self, port: int) -> None:
        """Store the address as Home Assistant's confirmed one.

        An `http:` block in YAML would be a trial that falls back to every interface.
        """
        self._write_store("http", {"server_host": [HOST], "server_port": port})

    def password(self) -> str:
        """Return the password that was made up for this folder."""
        return (self._own / "password").read_text().strip()

    def station(self) -> str | None:
        """Return the id of the simulated station's config entry, once it was added."""
        note = self._own / "station"
        return note.read_text() if note.exists() else None

    def remember_station(self, entry_id: str) -> None:
        """Note which config entry is the simulated station."""
        _write(self._own / "station", entry_id)

    def _require_ours(self) -> None:
        if self.path.exists() and not self._own.is_dir() and any(self.path.iterdir()):
            real = (self.path / "configuration.yaml").exists() or (self.path / ".storage").exists()
            content = "a Home Assistant configuration" if real else "files"
            raise CommandError(
                f"{self.path} holds {content} that the demo did not make, so it was left alone. "
                "Name a new or empty folder with --config."
            )

    def _seed(self) -> None:
        for name in (".storage", "packages"):
            (self.path / name).mkdir(exist_ok=True)
        files = {self.path / name: text for name, text in FIRST_FILES.items()}
        files[self._own / "password"] = secrets.token_hex(5)
        for file, text in files.items():
            if not file.exists():
                _write(file, text)
        for key, data in FIRST_STORES.items():
            if not (self.path / ".storage" / key).exists():
                self._write_store(key, data)

    def _write_store(self, key: str, data: Mapping[str, object]) -> None:
        store = {"version": 1, "minor_version": 1, "key": key, "data": data}
        _write(self.path / ".storage" / key, json.dumps(store, indent=2))


def _write(file: Path, text: str) -> None:
    """Write a file whole or not at all."""
    partial = file.with_name(f"{file.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(file)
