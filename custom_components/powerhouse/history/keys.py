"""Where the journal's parts are found in Home Assistant."""

from typing import Final

from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..station.journal import Journal
from .delivery import Delivery
from .entity_events import EntityEvents
from .state_times import StateTimes
from .wording import Wording

JOURNAL: HassKey[Journal] = HassKey(f"{DOMAIN}_journal")
WORDING: HassKey[Wording] = HassKey(f"{DOMAIN}_wording")
DELIVERY: HassKey[Delivery] = HassKey(f"{DOMAIN}_delivery")
STATE_TIMES: HassKey[StateTimes] = HassKey(f"{DOMAIN}_state_times")
ENTITY_EVENTS: HassKey[EntityEvents] = HassKey(f"{DOMAIN}_entity_events")
EVENT_JOURNAL: Final = f"{DOMAIN}_journal"
