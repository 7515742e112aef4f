"""The devices' side of each protocol."""

from .device import Command, Device
from .dzzb5 import Dzzb5, Dzzb5Modbus, Dzzb5Vendor
from .nhr3800 import Nhr3800
from .ptq2000c import Ptq2000c, PtqAscii, PtqDirect, PtqRtu
from .y702 import Y702

__all__ = [
    "Y702",
    "Command",
    "Device",
    "Dzzb5",
    "Dzzb5Modbus",
    "Dzzb5Vendor",
    "Nhr3800",
    "Ptq2000c",
    "PtqAscii",
    "PtqDirect",
    "PtqRtu",
]
