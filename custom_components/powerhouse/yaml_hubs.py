"""The hubs under `modbus:` in YAML. Each opens its own connection, and so is a second master."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Final

from homeassistant.config import async_hass_config_yaml
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    CONF_DEVICE,
    CONF_HOST,
    CONF_NAME,
    CONF_PORT,
    CONF_TYPE,
    EVENT_CALL_SERVICE,
    SERVICE_RELOAD,
)
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.typing import ConfigType

from .bus.line import Line
from .bus.signal import Signal
from .const import DOMAIN
from .issues import async_raise_issue
from .registry import is_disabled, name_of
from .same_port import async_is_same

_LOGGER = logging.getLogger(__name__)

MODBUS: Final = "modbus"
RECHECK: Final = 60.0
"""A symlink may appear later, and a name may resolve later."""
_DEFAULT_NAME: Final = "modbus_hub"


@dataclass(frozen=True, slots=True)
class YamlHub:
    """A hub's name, and its port in the form of a line's data."""

    name: str
    link: Mapping[str, Any]


def _parse(config: ConfigType) -> Iterator[YamlHub]:
    """Read YAML that nothing has validated. Modbus itself reports a hub that lacks its port."""
    section = config.get(MODBUS)
    for hub in section if isinstance(section, list) else [section]:
        if not isinstance(hub, dict) or CONF_PORT not in hub:
            continue
        name = str(hub.get(CONF_NAME, _DEFAULT_NAME))
        if hub.get(CONF_TYPE) == "serial":
            yield YamlHub(name, {CONF_DEVICE: str(hub[CONF_PORT])})
        elif CONF_HOST in hub:
            yield YamlHub(name, {CONF_HOST: str(hub[CONF_HOST]), CONF_PORT: hub[CONF_PORT]})


class YamlHubs:
    """The hubs that may be running. Modbus has no public list of them, so we read the YAML."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._reading = asyncio.Lock()
        self.hubs: list[YamlHub] = []
        self.changed: Signal[[]] = Signal()
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._async_reloaded, _is_reload)

    async def _async_reloaded(self, _event: Event) -> None:
        await self.async_read(reloaded=True)

    async def async_read(self, *, reloaded: bool = False) -> None:
        """Read the files. If they are broken, what we know stands."""
        async with self._reading:
            try:
                config = await async_hass_config_yaml(self._hass)
            except (HomeAssistantError, OSError) as error:
                _LOGGER.debug("Cannot look for Modbus hubs in YAML: %s", error)
            else:
                self.take(config, reloaded=reloaded)

    def take(self, config: ConfigType, *, reloaded: bool = False) -> None:
        """Note a configuration's hubs. One that has left the files runs on until a reload."""
        kept = [] if reloaded or MODBUS not in self._hass.config.components else self.hubs
        self.hubs = [*kept, *(hub for hub in _parse(config) if hub not in kept)]
        self.changed.emit()


@callback
def _is_reload(data: Mapping[str, Any]) -> bool:
    return (data[ATTR_DOMAIN], data[ATTR_SERVICE]) == (MODBUS, SERVICE_RELOAD)


@singleton(f"{DOMAIN}_yaml_hubs")
def _get_hubs(hass: HomeAssistant) -> YamlHubs:
    """Return the one list. The first line's flow needs it before the integration is set up."""
    return YamlHubs(hass)


async def async_setup_yaml_hubs(hass: HomeAssistant, config: ConfigType) -> None:
    """Learn the hubs. `config` is from Home Assistant's start, so later it may be out of date."""
    if not hass.is_running:
        _get_hubs(hass).take(config)
    elif MODBUS in hass.config.components:
        await _get_hubs(hass).async_read()


async def async_hubs_on(hass: HomeAssistant, link: Mapping[str, Any]) -> list[str]:
    """Return the names of the hubs on a port, also of those that the next reload will start."""
    known = _get_hubs(hass)
    await known.async_read()
    hubs = known.hubs
    same = await asyncio.gather(*(async_is_same(hass, link, hub.link) for hub in hubs))
    return sorted({hub.name for hub, is_same in zip(hubs, same, strict=True) if is_same})


class HubWatch:
    """Refuses a line's closes, and raises a repair, while a hub is on its port."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, line: Line) -> None:
        self._hass, self._entry, self._line = hass, entry, line
        self._known = _get_hubs(hass)
        self._issue_id = f"yaml_hub_{entry.entry_id}"
        self._found: list[YamlHub] = []
        self._due = asyncio.Event()

    @callback
    def start(self) -> None:
        """Watch until the line is unloaded."""
        entry = self._entry
        entry.async_on_unload(self._known.changed.subscribe(self._due.set))
        entry.async_on_unload(self._line.changed.subscribe(self._link_changed))
        entry.async_on_unload(lambda: ir.async_delete_issue(self._hass, DOMAIN, self._issue_id))
        entry.async_create_background_task(self._hass, self._run(), f"{DOMAIN} YAML hubs")

    def _link_changed(self) -> None:
        if self._line.up:
            self._due.set()

    async def _run(self) -> None:
        while True:
            self._due.clear()
            hubs = self._known.hubs
            self._publish([hub for hub in self._found if hub in hubs])
            # One hub's slow name must not delay the verdict on another, or on a new one.
            async with asyncio.TaskGroup() as group:
                checks = [group.create_task(self._check(hub)) for hub in hubs]
                with suppress(TimeoutError):
                    async with asyncio.timeout(RECHECK if hubs else None):
                        await self._due.wait()
                for check in checks:
                    check.cancel()

    async def _check(self, hub: YamlHub) -> None:
        is_same = await async_is_same(self._hass, self._entry.data, hub.link)
        self._publish([each for each in self._found if each != hub] + [hub] * is_same)

    def _publish(self, found: list[YamlHub]) -> None:
        self._found = found
        self._line.yaml_hubs = names = tuple(sorted({hub.name for hub in found}))
        if not names or is_disabled(self._hass, self._entry.entry_id):
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
            return
        about = {"line": name_of(self._hass, self._entry), "hubs": ", ".join(names)}
        async_raise_issue(
            self._hass, self._issue_id, "yaml_hub", about, severity=ir.IssueSeverity.ERROR
        )
