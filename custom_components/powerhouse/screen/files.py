"""The cards' modules, served under a digest of their content.

The digest is a folder and not a query, so that relative imports inherit it. The files are held
in memory, so that an upgrade on disk cannot change what an address means before the restart.
"""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from aiohttp import hdrs, web
from homeassistant.helpers.http import HomeAssistantView

FOLDER = Path(__file__).parent.parent / "www"
PREFIX = "/powerhouse_cards/"
ENTRY = "powerhouse.js"


class CardFiles(HomeAssistantView):
    """One version of the cards."""

    name = "powerhouse:cards"
    url = PREFIX + "{digest}/{path:.+}"
    requires_auth = False  # A browser sends no token with a module import.

    def __init__(self, modules: Mapping[str, bytes]) -> None:
        self._modules = modules
        digest = hashlib.sha256()
        for path, content in sorted(modules.items()):
            digest.update(path.encode() + hashlib.sha256(content).digest())
        self._digest = digest.hexdigest()[:12]

    @classmethod
    def read(cls, folder: Path = FOLDER) -> Self:
        """Load every module from disk."""
        files = folder.rglob("*.js")
        return cls({file.relative_to(folder).as_posix(): file.read_bytes() for file in files})

    @property
    def entry_url(self) -> str:
        """Return the address of the module that loads the others."""
        return f"{PREFIX}{self._digest}/{ENTRY}"

    async def get(self, request: web.Request, digest: str, path: str) -> web.Response:
        if digest != self._digest or path not in self._modules:
            raise web.HTTPNotFound
        response = web.Response(
            body=self._modules[path],
            content_type="text/javascript",
            charset="utf-8",
            headers={
                hdrs.CACHE_CONTROL: "public, max-age=31536000, immutable",
                hdrs.VARY: hdrs.ACCEPT_ENCODING,
            },
        )
        response.enable_compression()
        return response
