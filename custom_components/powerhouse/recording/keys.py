"""Where this package keeps its objects."""

from typing import Final

from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..station.records import Recorder

RECORDERS: Final[HassKey[dict[str, Recorder]]] = HassKey(f"{DOMAIN}_recorders")
"""By the device's subentry id."""
