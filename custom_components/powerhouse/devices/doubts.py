"""Why a device's values are unavailable, though it answers."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    """Each has a repair, whose translation key is `reading_` and the cause."""

    UNEXPECTED_VALUE = "unexpected_value"
    NOT_ANSWERED = "not_answered"
    FILLER = "filler"
    BUSY = "device_busy"
    DEVICE_ERROR = "device_error"
    UNKNOWN_MAP = "unknown_map"
    UNPROVEN = "readings_unproven"
    VOLTAGE_WITHOUT_FREQUENCY = "voltage_without_frequency"
    SIDES_CROSSED = "sides_crossed"
    ONE_DIGIT_PER_BYTE = "one_digit_per_byte"
    ONE_SIDE = "one_side"
    NUMBER_FORMAT = "number_format"
    PHASE_VOLTAGE = "phase_voltage"
    FLAGS_DISAGREE = "flags_disagree"
    VALUES_DISAGREE = "values_disagree"
    SINGLE_PHASE = "single_phase"


@dataclass(frozen=True, slots=True)
class Doubt:
    """One cause, as it stands now."""

    cause: Cause
    keys: tuple[str, ...] = ()
    """The values that it costs."""
    figures: str = ""
    """What the device sent, in numbers and units alone, so that it suits any language."""
