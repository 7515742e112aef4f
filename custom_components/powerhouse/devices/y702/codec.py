"""The Y-702's coils and registers."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import Final

from ...bus.request import Request
from .. import modbus
from ..frames import measure
from ..reading import Field, Fields, Value, Values

MOST_VOLTS: Final = 1000
VOLTAGES_IN_TENTHS: Final = "voltages_in_tenths"
DELAYS_IN_TENTHS: Final = "delays_in_tenths"
_FLAGS: Final = (
    "normal_closed",
    "normal_problem",
    "standby_closed",
    "standby_problem",
    "automatic",
    "auto_return",
)
STATE_KEYS: Final = (*_FLAGS, "priority")


class Coil(IntEnum):
    """What a coil means when it is written. Read, the first three mean other things."""

    CLOSE_NORMAL = 0
    OPEN_BOTH = 1
    CLOSE_STANDBY = 2
    AUTOMATIC = 4
    AUTO_RETURN = 5
    NORMAL_PRIORITY = 6


@dataclass(frozen=True, slots=True)
class Block:
    """Registers that are read together: three at most."""

    label: str
    start: int
    keys: tuple[str, ...]

    def request(self, address: int) -> Request:
        """Ask for the block."""
        return modbus.read_registers(self.label, address, self.start, len(self.keys))

    def decode(self, reply: bytes, variants: Collection[str] = ()) -> Fields:
        """Read the block from its reply."""
        words = zip(self.keys, modbus.registers(reply, len(self.keys)), strict=True)
        return {key: _meaning(key, word, variants) for key, word in words}


def _meaning(key: str, word: int, variants: Collection[str]) -> Field:
    if key.endswith("delay"):
        return measure(word, 0, 0xFFFE, 0.1 if DELAYS_IN_TENTHS in variants else 1)
    if VOLTAGES_IN_TENTHS in variants:
        return measure(word, 0, 10 * MOST_VOLTS, 0.1)
    return measure(word, 0, MOST_VOLTS)


NORMAL: Final = Block("normal voltages", 0x14, tuple(f"normal_voltage_{p}" for p in "abc"))
STANDBY: Final = Block("standby voltages", 0x17, tuple(f"standby_voltage_{p}" for p in "abc"))
# Pairs, so that no late reply can pass for three phase voltages.
SETTINGS: Final = (
    Block("normal thresholds", 0x06, ("normal_overvoltage", "normal_undervoltage")),
    Block("standby thresholds", 0x08, ("standby_overvoltage", "standby_undervoltage")),
    Block("transfer delays", 0x0A, ("to_standby_delay", "to_normal_delay")),
    Block("generator delays", 0x0C, ("generator_start_delay", "generator_stop_delay")),
)


def read_states(address: int) -> Request:
    """Ask for all eight coils."""
    return modbus.read_coils("states", address, 0, 8)


def decode_states(reply: bytes) -> Values:
    """Read the states from their reply."""
    bits = modbus.coils(reply, 8)
    states: dict[str, Value] = dict(zip(_FLAGS, bits, strict=False))
    states["priority"] = "normal" if bits[6] else "standby"
    return states


def write(address: int, coil: Coil, *, on: bool = True) -> Request:
    """Write a coil."""
    return modbus.write_coil(coil.name.lower().replace("_", " "), address, coil, on=on)
