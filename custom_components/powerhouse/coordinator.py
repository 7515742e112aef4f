"""One line's life in Home Assistant."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from functools import partial

from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY, ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_TYPE
from homeassistant.core import Event, HassJob, HomeAssistant, callback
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
from .known_master import async_remember_master
from .recording import async_record
from .registry import is_disabled, is_out_of_use
from .shared_line import SharedLine
from .simulator import SimulatedStation
from .station.device import Device

_LOGGER = logging.getLogger(__name__)

CONNECTED = "connected"
ENABLED_WITHIN = RELOAD_AFTER_UPDATE_DELAY + 5
"""Home Assistant reloads a line whose entities were enabled. If it has not by then, we do."""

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
        """Those that are not disabled."""
        self.simulator: SimulatedStation | None = None
        self._watchers: defaultdict[tuple[str, str], Signal[[]]] = defaultdict(Signal)
        self._connected: dict[str, bool] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        """The line's and each driver's, by the entry's or the device's id."""
        self._following: dict[str, ExitStack] = {}
        self._leaving: set[asyncio.Task[None]] = set()
        self._watching = ExitStack()
        self._reload: asyncio.TimerHandle | None = None
        self._cleanup = AsyncExitStack()
        self._suspension = asyncio.Lock()
        self._closed = False
        self._is_off = is_disabled(hass, entry.entry_id)
        """Whether the line's own device is disabled."""

    async def async_prepare(self) -> None:
        """Make the line and its devices. Nothing is opened, so nothing can hold up the start."""
        self.line = await self._make_line()
        self._cleanup.callback(await async_remember_master(self.hub.journal, self.entry, self.line))
        self._cleanup.push_async_callback(self._halt)
        line_device = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.entry.entry_id)},
            name=self.entry.title,
            model="Simulator" if self.simulator else "RS-485",
            entry_type=dr.DeviceEntryType.SERVICE,
        )
        station = self.hub.station
        for key, subentry in self.entry.subentries.items():
            self._register(subentry, line_device.id)
            if is_disabled(self.hass, key):
                continue
            device = self.devices[key] = make_device(
                self.hass,
                self.entry,
                subentry,
                self.line,
                station.lockouts,
                simulated=bool(self.simulator),
            )
            following = self._following[key] = self._cleanup.enter_context(ExitStack())
            following.callback(device.subscribe(partial(self._read, device)))
            following.callback(await async_record(self.hass, station.journal, device))
        for device in self.devices.values():
            station.add(device)
        self._cleanup.push_async_callback(self._leave_station)
        # Home Assistant ends the line's tasks before it announces that it is stopping.
        self._cleanup.callback(self.hass.async_add_shutdown_job(HassJob(self._call_off)))
        await station.lockouts.try_to_save()
        self.health = LineHealth(self.hass, self.entry, self.line, self.devices.values())
        self._cleanup.enter_context(self._watching)
        if not self._is_unused:
            self._watching.callback(self.health.start())

    @property
    def _is_unused(self) -> bool:
        """Whether the line's own device is disabled, or all the others. Its port stays closed."""
        return not self.devices if self.entry.subentries else self._is_off

    async def _make_line(self) -> Line:
        data = dict(self.entry.data)
        if data[CONF_TYPE] == LineType.MODBUS:
            return SharedLine(self.hass, self.entry)
        if data[CONF_TYPE] == LineType.SIMULATED:
            self.simulator = await self._cleanup.enter_async_context(SimulatedStation())
            data = {CONF_HOST: "127.0.0.1", CONF_PORT: self.simulator.port}
        devices = map(placement, self.entry.subentries.values())
        return line_for(line_settings(data, self.entry.options), devices)

    def _register(self, subentry: ConfigSubentry, line_device_id: str) -> None:
        key, model = subentry.subentry_id, placement(subentry)[0]
        registered = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            config_subentry_id=key,
            identifiers={(DOMAIN, key)},
            name=subentry.title,
            manufacturer=model.manufacturer,
            model=model.name,
            model_id=model.key,
            via_device_id=line_device_id,
        )
        self.hub.registry_ids[key] = registered.id

    @callback
    def start(self) -> None:
        """Open the line and poll."""
        if self._closed or self._is_unused:
            return
        runs = {key: device.driver.run for key, device in self.devices.items()}
        self._tasks = {
            key: self.entry.async_create_background_task(
                self.hass, run(), f"{DOMAIN} {self.entry.title}"
            )
            for key, run in {self.entry.entry_id: self.line.run, **runs}.items()
        }

    @callback
    def follow_disabling(self) -> None:
        """From now on, let go of each device that is disabled, while the others go on."""

        @callback
        def changed(event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
            if event.data["action"] == "update" and "disabled_by" in event.data["changes"]:
                self._compare_with_registry()

        listen = self.hass.bus.async_listen
        self.entry.async_on_unload(listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, changed))
        self._compare_with_registry()

    def _compare_with_registry(self) -> None:
        if self._closed:
            return
        reload = self.hass.config_entries.async_schedule_reload
        if is_disabled(self.hass, self.entry.entry_id) is not self._is_off:
            # Home Assistant leaves the entities of the line's devices in place.
            self._is_off = not self._is_off
            reload(self.entry.entry_id)
            return
        enabled = {key for key in self.entry.subentries if not is_disabled(self.hass, key)}
        if disabled := (self.devices.keys() & self.entry.subentries.keys()) - enabled:
            devices = [self.devices.pop(key) for key in disabled]
            task = self.hass.async_create_task(self._let_go(devices))
            self._leaving.add(task)
            task.add_done_callback(self._leaving.discard)
        if enabled - self.devices.keys() and self._reload is None:
            # It needs its entities, or automations would not hear of its events.
            self._reload = self.hass.loop.call_later(ENABLED_WITHIN, reload, self.entry.entry_id)
            self._cleanup.callback(self._reload.cancel)

    async def _let_go(self, devices: list[Device]) -> None:
        """Stop what is ours on these devices, and only then their drivers."""
        if self._is_unused:
            self._watching.close()
        await asyncio.gather(*(self._remove(each, "device_disabled") for each in devices))
        for device in devices:
            self._following.pop(device.id).close()
            _LOGGER.info("%s is disabled, and is no longer read", device.name)
        await self._halt([each.id for each in devices] if self._following else None)

    async def async_close(self) -> None:
        """Leave nothing running."""
        self._closed = True
        await self._cleanup.aclose()

    @asynccontextmanager
    async def suspended(self) -> AsyncIterator[None]:
        """Give up the port for a while, so that a flow can try or scan with it."""
        async with self._suspension:
            in_flight = self.hub.station.commands.in_flight
            if self._leaving or any(map(in_flight, self.devices.values())):
                raise HomeAssistantError(translation_domain=DOMAIN, translation_key="busy")
            try:
                await self._halt()
                yield
            finally:
                self.start()

    async def _leave_station(self) -> None:
        async def leave(device: Device) -> None:
            if (subentry := self.entry.subentries.get(device.id)) is None:
                await self._remove(device, "device_deleted")
            elif is_out_of_use(self.hass, device.id):
                await self._remove(device, "device_disabled")
            else:
                has_moved = places(self.entry, subentry) != device.places
                await self.hub.station.remove(device, for_good=has_moved)

        await asyncio.gather(*self._leaving, *map(leave, self.devices.values()))

    async def _remove(self, device: Device, cause: str) -> None:
        await self.hub.station.remove(device, for_good=True, cause=cause)

    async def _call_off(self) -> None:
        call_off = self.hub.station.commands.call_off
        await asyncio.gather(*self._leaving, *map(call_off, self.devices.values()))

    async def _halt(self, device_ids: Iterable[str] | None = None) -> None:
        """End these devices' drivers, or else the whole line."""
        keys = list(self._tasks if device_ids is None else device_ids)
        tasks = [self._tasks.pop(key) for key in keys if key in self._tasks]
        for key in keys:
            self._connected.pop(key, None)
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
