"""The PTQ2000C synchronizer, with its PFX-1 selector and PTX-1R converter."""

from .controller import Ptq2000c
from .converter import PtqAscii, PtqRtu
from .direct import PtqDirect
from .state import Channel, Mode, Order, Status

__all__ = ["Channel", "Mode", "Order", "Ptq2000c", "PtqAscii", "PtqDirect", "PtqRtu", "Status"]
