"""The values that a command accepts."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from .reading import Value, Values


class InvalidValueError(Exception):
    """The value is not one that the command accepts."""

    def __init__(self, cause: str, values: Values) -> None:
        """Keep a stable cause code, and what the message needs."""
        super().__init__(cause)
        self.cause = cause
        self.values = values


class Domain(Protocol):
    """A set of values."""

    def take(self, value: Value) -> Value:
        """Return the value in its plain form, or raise `InvalidValueError`."""


@dataclass(frozen=True, slots=True)
class Steps:
    """Numbers from `low` to `high`. One between two steps is refused, never rounded."""

    low: float
    high: float
    step: float = 1

    def take(self, value: Value) -> Value:
        about: Values = {"value": value, "low": self.low, "high": self.high, "step": self.step}
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not self.low <= value <= self.high
        ):
            raise InvalidValueError("out_of_range", about)
        count = round(value / self.step)
        if abs(value / self.step - count) > 1e-6:
            raise InvalidValueError("off_step", about)
        return round(count * self.step, 6)


@dataclass(frozen=True, slots=True)
class OneOf:
    """A few named values."""

    options: tuple[Value, ...]

    def take(self, value: Value) -> Value:
        # True equals 1, and is not the same thing.
        for option in self.options:
            if option == value and isinstance(option, bool) == isinstance(value, bool):
                return option
        options = ", ".join(map(str, self.options))
        raise InvalidValueError("not_an_option", {"value": value, "options": options})


@dataclass(frozen=True, slots=True)
class LocalTime:
    """A date and time of this century with no zone, as ISO text."""

    def take(self, value: Value) -> Value:
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            moment = None
        if moment is None or not 2000 <= moment.year <= 2099:
            raise InvalidValueError("bad_time", {"value": value})
        return moment.replace(tzinfo=None).isoformat(timespec="seconds")


NOTHING = OneOf((None,))
ON_OFF = OneOf((True, False))
