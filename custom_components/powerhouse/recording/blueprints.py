"""Put the blueprints that come with the integration into the user's folder."""

import logging
from hashlib import sha256
from pathlib import Path
from typing import Final

from homeassistant.const import SERVICE_RELOAD
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_when_setup
from homeassistant.util.file import WriteError, write_utf8_file_atomic

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

SHIPPED: Final = Path(__file__).parent.parent / "blueprints"
STORAGE_KEY: Final = f"{DOMAIN}.blueprints"


async def async_install_blueprints(hass: HomeAssistant) -> None:
    """Add new ones and upgrade untouched ones. Leave those that were edited or deleted."""
    store = Store[dict[str, str]](hass, 1, STORAGE_KEY, atomic_writes=True)
    installed = await store.async_load() or {}
    folder = Path(hass.config.path("blueprints", "automation", DOMAIN))
    digests = await hass.async_add_executor_job(_install, folder, installed)
    if digests != installed:
        await store.async_save(digests)
    if any(digests[name] != digest for name, digest in installed.items()):
        async_when_setup(hass, "automation", _reload)


async def _reload(hass: HomeAssistant, domain: str) -> None:
    """Replace the automations that were made from the old files. No other run is ended."""
    try:
        await hass.services.async_call(domain, SERVICE_RELOAD, blocking=True)
    except HomeAssistantError as error:
        _LOGGER.warning("Automations use the old blueprints until they are reloaded: %s", error)


def _install(folder: Path, installed: dict[str, str]) -> dict[str, str]:
    """Return, by file name, the digest of the copy that we last put there."""
    digests = dict(installed)
    for source in sorted(SHIPPED.glob("*.yaml")):
        target, shipped = folder / source.name, source.read_bytes()
        try:
            present = _digest(target.read_bytes()) if target.exists() else None
            # Both are None for a blueprint that was never installed.
            if present != _digest(shipped) and present == installed.get(source.name):
                folder.mkdir(parents=True, exist_ok=True)
                write_utf8_file_atomic(str(target), shipped, mode="wb")
                present = _digest(shipped)
        except (OSError, WriteError) as error:
            _LOGGER.warning("Could not install the blueprint %s: %s", target, error)
            continue
        if present == _digest(shipped):
            digests[source.name] = _digest(shipped)
    return digests


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()
