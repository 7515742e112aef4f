"""Home Assistant's side of the journal."""

from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import Event, HomeAssistant

from ..const import DOMAIN
from ..station.journal import Journal
from .actions import async_register_actions
from .alarms import async_retire_alarms
from .announce import Announcer
from .delivery import Delivery
from .download import RecordsView
from .entity_events import EntityEvents
from .interrupted import async_end_interrupted
from .issues import async_report_health
from .keys import DELIVERY, ENTITY_EVENTS, JOURNAL, STATE_TIMES
from .state_times import StateTimes
from .upkeep import async_start_upkeep
from .websocket import async_register_commands


async def async_open_journal(hass: HomeAssistant) -> Journal:
    """Open the station's journal, for as long as Home Assistant runs."""
    journal = hass.data[JOURNAL] = Journal(hass.config.path(DOMAIN, "journal.db"))

    # The last of the shutdown's stages. Commands cancelled even after it can still be amended.
    async def wind_down(_: Event) -> None:
        await journal.wind_down()

    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_CLOSE, wind_down)
    hass.data[STATE_TIMES] = StateTimes(hass)
    delivery = hass.data[DELIVERY] = Delivery(hass)
    announcer = Announcer(hass, journal, delivery)
    events = hass.data[ENTITY_EVENTS] = EntityEvents(hass, delivery)
    async_end_interrupted(hass, journal, events)
    await journal.open()
    await announcer.start()
    async_report_health(hass, journal)
    async_retire_alarms(hass)
    async_register_actions(hass)
    async_register_commands(hass)
    hass.http.register_view(RecordsView)
    await async_start_upkeep(hass, journal)
    return journal
