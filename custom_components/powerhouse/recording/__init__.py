"""Home Assistant's side of the records: counters, repairs, blueprints and their actions."""

from collections.abc import Callable

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback

from ..history.keys import JOURNAL
from ..station.device import Device
from ..station.journal import Journal
from ..station.records import Recorder
from .actions import async_register_actions
from .blueprints import async_install_blueprints
from .clock import ClockCheck
from .issues import async_advise, async_retire_issues
from .keys import CLOCK, NOTES, RECORDERS
from .notes import Notes


async def async_setup_recording(hass: HomeAssistant) -> None:
    """Set up what belongs to no one device."""
    notes = hass.data[NOTES] = Notes(hass, hass.data[JOURNAL])
    await notes.async_start()
    hass.data[CLOCK] = await ClockCheck.start(hass.data[JOURNAL])
    async_register_actions(hass)
    async_retire_issues(hass)
    await async_install_blueprints(hass)


async def async_record(hass: HomeAssistant, journal: Journal, device: Device) -> Callable[[], None]:
    """Keep a device's records, and return what stops that."""
    recorders = hass.data.setdefault(RECORDERS, {})
    recorder = recorders[device.id] = await Recorder.start(device, journal)

    @callback
    def load_late() -> None:
        if not recorder.memory.is_known:
            hass.async_create_task(recorder.memory.load())

    @callback
    def stop(_: Event | None = None) -> None:
        if recorders.get(device.id) is recorder:
            del recorders[device.id]
        while undo:
            undo.pop()()

    undo = [
        recorder.stop,
        async_advise(hass, device, recorder.memory),
        journal.subscribe_health(load_late),
        # Entries are not unloaded at a shutdown.
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, stop),
    ]
    return stop
