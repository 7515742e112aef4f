"""Where this package keeps its objects."""

from typing import Final

from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..station.records import Recorder
from .clock import ClockCheck
from .notes import Notes

CLOCK: HassKey[ClockCheck] = HassKey(f"{DOMAIN}_clock")
NOTES: Final[HassKey[Notes]] = HassKey(f"{DOMAIN}_notes")
RECORDERS: Final[HassKey[dict[str, Recorder]]] = HassKey(f"{DOMAIN}_recorders")
"""By the device's subentry id."""
