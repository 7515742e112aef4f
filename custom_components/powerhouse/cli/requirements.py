"""Install, in one go, the packages that Home Assistant would fetch one by one while it starts."""

import json
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from homeassistant import bootstrap
from homeassistant.requirements import DISCOVERY_INTEGRATIONS
from homeassistant.util.package import is_installed, is_virtual_env

from .errors import CommandError

HOME_ASSISTANT = Path(bootstrap.__file__).parent
INTEGRATION = Path(__file__).parent.parent
CONFIGURED = ("history", "logbook", "recorder")


def walk(folders: Iterable[Path]) -> set[str]:
    """Return the requirements of these integrations and of all that they lead to."""
    requirements: set[str] = set()
    seen: set[Path] = set()
    waiting = set(folders)
    while waiting:
        folder = waiting.pop()
        seen.add(folder)
        manifest = json.loads((folder / "manifest.json").read_bytes())
        requirements.update(manifest.get("requirements", ()))
        waiting |= {_built_in(domain) for domain in _leads_to(manifest)} - seen
    return requirements


def needed() -> set[str]:
    """Return the requirements of everything that the demo loads."""
    domains = {*bootstrap.CORE_INTEGRATIONS, *bootstrap.DEFAULT_INTEGRATIONS, *CONFIGURED}
    return walk([INTEGRATION, *map(_built_in, domains)])


def install_missing() -> bool:
    """Install what is not here yet, and return whether there was any."""
    if not is_virtual_env():
        raise CommandError(
            "The demo installs Home Assistant's packages beside itself, so it needs a virtual "
            "environment. Install it with `uv tool install`, or with pip inside a venv."
        )
    if not (missing := _missing()):
        return False
    print(f"Installing {len(missing)} packages for Home Assistant, this once...", flush=True)
    # Home Assistant depends on uv, whereas pip is absent from environments that uv made.
    command = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    command += ["--constraint", str(HOME_ASSISTANT / "package_constraints.txt"), *missing]
    subprocess.run(command, check=False)
    if missing := _missing():
        raise CommandError(
            f"Could not install {', '.join(missing)}. The installer's message is above. "
            "The first start needs internet and a C++ compiler; run it again to carry on."
        )
    return True


def _missing() -> list[str]:
    return sorted(requirement for requirement in needed() if not is_installed(requirement))


def _built_in(domain: str) -> Path:
    return HOME_ASSISTANT / "components" / domain


def _leads_to(manifest: dict[str, Any]) -> list[str]:
    discovery = [
        domain for domain, keys in DISCOVERY_INTEGRATIONS.items() if manifest.keys() & set(keys)
    ]
    return [*manifest.get("dependencies", ()), *manifest.get("after_dependencies", ()), *discovery]
