"""The NHR-3800's register map. A register is read-only unless it says what it accepts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

from ..domain import Domain, OneOf, Steps
from ..reading import Value


@dataclass(frozen=True, slots=True)
class Register:
    """One value. Two words hold a 32-bit number."""

    key: str
    start: int
    words: int = 1
    scale: int = 1
    limits: tuple[float, float] | None = None
    codes: Mapping[int, Value] | None = None
    readable: bool = True

    @property
    def accepts(self) -> Domain | None:
        """What may be written to it."""
        if self.codes:
            return OneOf(tuple(self.codes.values()))
        step = 1 if self.scale == 1 else 1 / self.scale
        return Steps(*self.limits, step) if self.limits else None


_WORD: Final = (0, 0xFFFF)
_LONG: Final = (0, 0xFFFF_FFFF)
# The manual gives no range for speeds, delays, counts and filters. These are ours.
_PERCENT: Final = (0, 300)
_SECONDS: Final = (0, 999.99)
_COUNT: Final = (1, 9999)
_FILTER: Final = (0, 9999)

RELAYS: Final = range(1, 9)
LATCHING_RELAYS: Final = range(5, 9)
QUANTITIES: Final = {"frequency": 100, "speed": 1, "speed_percent": 100, "voltage": 10}
_MEASURED: Final = {**QUANTITIES, **{f"peak_{key}": scale for key, scale in QUANTITIES.items()}}
TRANSMITTER_SOURCES: Final = ("none", *_MEASURED)

LIVE: Final = tuple(
    Register(key, 0x0100 + 2 * index, 2, scale)
    for index, (key, scale) in enumerate(_MEASURED.items())
)
GROUP_A: Final = (
    *(Register(f"relay_{n}_threshold", 0x09FE + 2 * n, 2, 100, _PERCENT) for n in RELAYS),
    Register("relay_return", 0x0A10, 2, 100, _PERCENT),
    Register("relay_enable_speed", 0x0A12, 2, 100, _PERCENT),
)
GROUP_B: Final = (
    *(
        Register(f"relay_{n}_direction", 0x0A1F + n, codes={0: "falling", 0x5A: "rising"})
        for n in RELAYS
    ),
    *(
        Register(f"relay_{n}_latch", 0x0A23 + n, codes={0: False, 0x5A: True})
        for n in LATCHING_RELAYS
    ),
)
GROUP_C: Final = (
    *(Register(f"relay_{n}_delay", 0x0A2E + 2 * n, 2, 100, _SECONDS) for n in RELAYS),
    Register("reset_delay", 0x0A40, 2, 100, _SECONDS),
)
LINK: Final = (
    Register("address", 0x0A50, limits=(1, 253)),
    Register("baud_rate", 0x0A51, codes={code: 1200 << code for code in range(6)}),
    Register("parity", 0x0A52, limits=(0, 2)),
)
GROUP_D: Final = (
    *LINK,
    Register("rated_frequency", 0x0A53, limits=_COUNT),
    Register("pulses_per_revolution", 0x0A54, limits=_COUNT),
    Register("rated_speed", 0x0A55, limits=_COUNT),
    Register("pole_pairs", 0x0A56, limits=(1, 99)),
    Register("pt_jump_limit", 0x0A57, limits=_FILTER),
    Register("pt_filter", 0x0A58, limits=_FILTER),
    Register("pulse_jump_limit", 0x0A59, limits=_FILTER),
    Register("pulse_filter", 0x0A5A, limits=_FILTER),
    Register("display_averaging", 0x0A5B, limits=_COUNT),
)
GROUP_E: Final = (
    Register("transmitter_source", 0x0B00, codes=dict(enumerate(TRANSMITTER_SOURCES))),
    Register("transmitter_high_current", 0x0B01, limits=(0, 20)),
    Register("transmitter_low_current", 0x0B02, limits=(0, 20)),
    Register("transmitter_high", 0x0B03, 2, limits=(0, 999_999)),
    Register("transmitter_low", 0x0B05, 2, limits=(0, 999_999)),
)
GROUPS: Final = {"A": GROUP_A, "B": GROUP_B, "C": GROUP_C, "D": GROUP_D, "E": GROUP_E}
SETTINGS: Final = tuple(each for group in GROUPS.values() for each in group if each not in LINK)

IDENTITY: Final = 0x0800
IDENTITY_KEYS: Final = ("model_name", "firmware_version", "protocol_version")
TEXT_WORDS: Final = (10, 5)
"""The registers of one text: by table 2, and by table 1."""
CLOCK: Final = 0x0900

# Only the maintenance action reaches what follows.
DEVICE_COMMAND: Final = Register(
    "command",
    0x0C00,
    readable=False,
    codes={
        0x2000: "clear_energy",
        0x4000: "restore_calibration",
        0x4003: "begin_calibration",
        0x4005: "end_calibration",
        0x4013: "begin_transmitter_high_calibration",
        0x4015: "begin_transmitter_low_calibration",
        0x401A: "end_transmitter_calibration",
    },
)
METER: Final = (
    Register("rated_voltage", 0xC000, limits=(50, 500)),
    Register("rated_current", 0xC001, limits=(1, 15)),
    Register("pulse_constant", 0xC002, limits=(100, 12000)),
    Register("pulse_output", 0xC003, limits=(0, 2)),
    Register("raw_voltage", 0xC004, 2),
    Register("raw_current", 0xC006, 2),
    Register("raw_active_power", 0xC008, 2),
    Register("raw_reactive_power", 0xC00A, 2),
    Register("raw_apparent_power", 0xC00C, 2),
)
COEFFICIENTS: Final = (
    Register("fast_pulse_constant", 0xC00E, limits=_WORD, readable=False),
    Register("power_gain", 0xC00F, limits=_WORD, readable=False),
    Register("voltage_coefficient", 0xC010, 2, limits=_LONG, readable=False),
    Register("current_coefficient", 0xC012, 2, limits=_LONG, readable=False),
    Register("power_coefficient", 0xC014, 2, limits=_LONG, readable=False),
    Register("phase_compensation", 0xC016, limits=_WORD, readable=False),
    Register("active_offset", 0xC017, limits=_WORD, readable=False),
    Register("reactive_offset", 0xC018, limits=_WORD, readable=False),
    Register("voltage_offset", 0xC019, limits=_WORD, readable=False),
    Register("current_offset", 0xC01A, limits=_WORD, readable=False),
)
TRIMS: Final = (
    Register("transmitter_high_trim", 0xC01B, scale=1000, limits=(0.5, 2)),
    Register("transmitter_low_trim", 0xC01C, scale=1000, limits=(0.5, 2)),
)
