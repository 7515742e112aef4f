"""A real Home Assistant in this process, with its recorder, set up as the demo's is."""

import asyncio
import logging
import socket
import tempfile
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from types import MappingProxyType

from homeassistant import bootstrap, runner
from homeassistant.config_entries import ConfigEntry, ConfigSubentryData
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.setup import async_setup_component

from custom_components.powerhouse.cli import loopback
from custom_components.powerhouse.cli.folder import DemoFolder
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.simulator import Entry


@contextmanager
def config_folder() -> Iterator[str]:
    """Make a temporary configuration that listens on a free port of loopback."""
    with tempfile.TemporaryDirectory() as path, (folder := DemoFolder(Path(path))).claim():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            folder.listen_on(probe.getsockname()[1])
        loopback.confine()
        yield path
        # Home Assistant would report the removal of its own folder as a blocking call.
        logging.disable()


@asynccontextmanager
async def home_assistant(folder: str) -> AsyncIterator[HomeAssistant]:
    """Start it, with the integration loaded and no line."""
    hass = await bootstrap.async_setup_hass(runner.RuntimeConfig(folder))
    if hass is None or not await async_setup_component(hass, DOMAIN, {}):
        raise SystemExit("Home Assistant did not start")
    await hass.async_start()
    await asyncio.sleep(5)
    try:
        yield hass
    finally:
        await hass.async_stop()


async def add_line(hass: HomeAssistant, port: int, devices: Iterable[Entry]) -> ConfigEntry:
    """Add a gateway line. Each device's title is its key."""
    entry = ConfigEntry(
        domain=DOMAIN,
        title=f"Line {port}",
        data={"type": "gateway", "host": "127.0.0.1", "port": port, "baudrate": 9600},
        options={},
        subentries_data=[
            ConfigSubentryData(
                subentry_type=device.model,
                title=device.key,
                unique_id=None,
                data={"address": device.address, "protocol": device.protocol, "access": "automate"},
            )
            for device in devices
        ],
        discovery_keys=MappingProxyType({}),
        source="user",
        unique_id=None,
        version=1,
        minor_version=1,
    )
    await hass.config_entries.async_add(entry)
    return entry


def entity_id(hass: HomeAssistant, entry: ConfigEntry, device: Entry, key: str) -> str:
    """Return the id of a device's entity."""
    (owner,) = (each.subentry_id for each in entry.subentries.values() if each.title == device.key)
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return next(each.entity_id for each in entities if each.unique_id == f"{owner}_{key}")


def shows(hass: HomeAssistant, entity: str, state: str) -> asyncio.Future[float]:
    """Return a future for the time at which an entity has this state."""
    seen: asyncio.Future[float] = hass.loop.create_future()

    @callback
    def look(_event: Event[EventStateChangedData] | None = None) -> None:
        if not seen.done() and hass.states.is_state(entity, state):
            seen.set_result(hass.loop.time())

    stop = async_track_state_change_event(hass, entity, look)
    seen.add_done_callback(lambda _: stop())
    look()
    return seen
