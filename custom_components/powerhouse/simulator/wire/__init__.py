"""An RS-485 line, its faults, and the ways to reach it."""

from .faults import Faults, Reply, delay, drop, flip, precede, replace, split
from .other_master import OtherMaster
from .uart import FRAMINGS
from .wire import Record, Wire

__all__ = [
    "FRAMINGS",
    "Faults",
    "OtherMaster",
    "Record",
    "Reply",
    "Wire",
    "delay",
    "drop",
    "flip",
    "precede",
    "replace",
    "split",
]
