"""A simulated hydro station, built from the manuals and never checked against a real device."""

from .models import (
    Y702,
    Command,
    Device,
    Dzzb5,
    Dzzb5Modbus,
    Dzzb5Vendor,
    Nhr3800,
    Ptq2000c,
    PtqAscii,
    PtqDirect,
    PtqRtu,
)
from .plant import Jitter, Plant
from .roster import ROSTER, Entry
from .scenarios import Scenario
from .station import SimulatedStation
from .variants import VARIANTS, Variant
from .wire import Faults, Wire

__all__ = [
    "ROSTER",
    "VARIANTS",
    "Y702",
    "Command",
    "Device",
    "Dzzb5",
    "Dzzb5Modbus",
    "Dzzb5Vendor",
    "Entry",
    "Faults",
    "Jitter",
    "Nhr3800",
    "Plant",
    "Ptq2000c",
    "PtqAscii",
    "PtqDirect",
    "PtqRtu",
    "Scenario",
    "SimulatedStation",
    "Variant",
    "Wire",
]
