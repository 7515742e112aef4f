"""Home Assistant's side of the journal."""

from pathlib import Path

from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import Event, HomeAssistant

from ..const import DOMAIN
from ..station.journal import Journal


async def async_open_journal(hass: HomeAssistant) -> Journal:
    """Open the station's journal, for as long as Home Assistant runs."""
    journal = Journal(Path(hass.config.path(DOMAIN, "journal.db")))
    await journal.open()

    async def wind_down(_: Event) -> None:
        await journal.wind_down()

    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_CLOSE, wind_down)
    return journal
