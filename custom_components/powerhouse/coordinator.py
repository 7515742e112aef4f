"""One line's life in Home Assistant."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_TYPE
from homeassistant.core import HassJob, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr

from .bus.line import Line
from .bus.signal import Signal
from .configuration import line_settings, make_device, placement, places
from .const import DOMAIN, LineType
from .devices.lines import line_for
from .devices.reading import Reading
from .health import LineHealth
from .hub import get_hub
from .recording import async_record
from .shared_line import SharedLine
from .simulator import SimulatedStation
from .station.device import Device

_LOGGER = logging.getLogger(__name__)

CONNECTED = "connected"

type LineEntry = ConfigEntry[LineCoordinator]


class LineCoordinator:
    """Runs a line and its drivers, and tells each entity when its own values change."""

    line: Line
    health: LineHealth

    def __init__(self, hass: HomeAssistant, entry: LineEntry) -> None:
        self.hass = hass
        self.entry = entry
        self.hub = get_hub(hass)
        self.devices: dict[str, Device] = {}
        self.simulator: SimulatedStation | None = None
        self._watchers: defaultdict[tuple[str, str], Signal[[]]] = defaultdict(Signal)
        self._connected: dict[str, bool] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._cleanup = AsyncExitStack()
        self._suspension = asyncio.Lock()
        self._closed = False

    async def async_prepare(self) -> None:
        """Make the line and its devices. Nothing is opened, so nothing can hold up the start."""
        self.line = await self._make_line()
        self._cleanup.push_async_callback(self._halt)
        line_device = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.entry.entry_id)},
            name=self.entry.title,
            model="Simulator" if self.simulator else "RS-485",
            entry_type=dr.DeviceEntryType.SERVICE,
        )
        station = self.hub.station
        for subentry in self.entry.subentries.values():
            device = self.devices[subentry.subentry_id] = make_device(
                self.hass,
                self.entry,
                subentry,
                self.line,
                station.lockouts,
                simulated=bool(self.simulator),
            )
            self._register(device, line_device.id)
            self._cleanup.callback(device.subscribe(partial(self._read, device)))
            self._cleanup.callback(await async_record(self.hass, station.journal, device))
        for device in self.devices.values():
            station.add(device)
        self._cleanup.push_async_callback(self._leave_station)
        # Home Assistant ends the line's tasks before it announces that it is stopping.
        self._cleanup.callback(self.hass.async_add_shutdown_job(HassJob(self._call_off)))
        await station.lockouts.try_to_save()
        self.health = LineHealth(self.hass, self.entry, self.line, self.devices.values())
        self._cleanup.callback(self.health.start())

    async def _make_line(self) -> Line:
        data = dict(self.entry.data)
        if data[CONF_TYPE] == LineType.MODBUS:
            return SharedLine(self.hass, self.entry)
        if data[CONF_TYPE] == LineType.SIMULATED:
            self.simulator = await self._cleanup.enter_async_context(SimulatedStation())
            data = {CONF_HOST: "127.0.0.1", CONF_PORT: self.simulator.port}
        devices = map(placement, self.entry.subentries.values())
        return line_for(line_settings(data, self.entry.options), devices)

    def _register(self, device: Device, line_device_id: str) -> None:
        registered = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            config_subentry_id=device.id,
            identifiers={(DOMAIN, device.id)},
            name=device.name,
            manufacturer=device.model.manufacturer,
            model=device.model.name,
            model_id=device.model.key,
            via_device_id=line_device_id,
        )
        self.hub.registry_ids[device.id] = registered.id

    @callback
    def start(self) -> None:
        """Open the line and poll."""
        if self._closed:
            return
        runs = (self.line.run(), *(device.driver.run() for device in self.devices.values()))
        self._tasks = [
            self.entry.async_create_background_task(self.hass, run, f"{DOMAIN} {self.entry.title}")
            for run in runs
        ]

    async def async_close(self) -> None:
        """Leave nothing running."""
        self._closed = True
        await self._cleanup.aclose()

    @asynccontextmanager
    async def suspended(self) -> AsyncIterator[None]:
        """Give up the port for a while, so that a flow can try or scan with it."""
        async with self._suspension:
            if any(map(self.hub.station.commands.in_flight, self.devices.values())):
                raise HomeAssistantError(translation_domain=DOMAIN, translation_key="busy")
            try:
                await self._halt()
                yield
            finally:
                self.start()

    async def _leave_station(self) -> None:
        async def leave(device: Device) -> None:
            subentry = self.entry.subentries.get(device.id)
            stays = subentry and places(self.entry, subentry) == device.places
            await self.hub.station.remove(
                device, for_good=bool(self.entry.disabled_by or not stays)
            )

        await asyncio.gather(*map(leave, self.devices.values()))

    async def _call_off(self) -> None:
        await asyncio.gather(*map(self.hub.station.commands.call_off, self.devices.values()))

    async def _halt(self) -> None:
        tasks, self._tasks = self._tasks, []
        self._connected.clear()
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks)

    @callback
    def watch(
        self, device: Device, keys: Iterable[str], listener: Callable[[], None]
    ) -> Callable[[], None]:
        """Call a listener when one of these values changes, and return what stops that."""
        stops = [self._watchers[device.id, key].subscribe(listener) for key in keys]

        def stop() -> None:
            for each in stops:
                each()

        return stop

    @callback
    def _read(self, device: Device, reading: Reading) -> None:
        before = self._connected.get(device.id)
        if reading.connected is not before:
            if reading.connected or before:
                self._connected[device.id] = reading.connected
            if before is not None:
                _LOGGER.info(
                    "%s is %s", device.name, "back" if reading.connected else "unavailable"
                )
            self._watchers[device.id, CONNECTED].emit()
        for key in reading.changed:
            if watchers := self._watchers.get((device.id, key)):
                watchers.emit()
        if "firmware_version" in reading.changed and (version := reading.text("firmware_version")):
            dr.async_get(self.hass).async_update_device(
                self.hub.registry_id(device), sw_version=version
            )
