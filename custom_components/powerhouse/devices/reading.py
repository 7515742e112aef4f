"""What a device says at one instant."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

type Value = bool | int | float | str | None
type Values = Mapping[str, Value]


@dataclass(frozen=True, slots=True)
class Unexpected:
    """A field whose content has no meaning in the manual. All such fields compare equal."""

    content: str = field(compare=False)


type Field = Value | Unexpected
type Fields = Mapping[str, Field]
"""What a codec reads from one frame."""


def known(fields: Fields) -> dict[str, Value]:
    """Return the values, with `None` for each unexpected field."""
    return {key: None if isinstance(each, Unexpected) else each for key, each in fields.items()}


def flag(values: Values, key: str) -> bool | None:
    """Return a yes or no, if we have it."""
    value = values[key]
    return value if isinstance(value, bool) else None


def number(values: Values, key: str) -> float | None:
    """Return a number, if we have it."""
    value = values[key]
    return value if type(value) is float or type(value) is int else None


def all_of(*conditions: bool | None) -> bool | None:
    """Return no if any is no, else unknown if any is unknown."""
    if False in conditions:
        return False
    return None if None in conditions else True


def negate(condition: bool | None) -> bool | None:
    """Leave the unknown unknown."""
    return None if condition is None else not condition


def any_of(*conditions: bool | None) -> bool | None:
    """Return yes if any is yes, else unknown if any is unknown."""
    return negate(all_of(*map(negate, conditions)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """Every key of the model. `None` is a value that we don't have."""

    values: Values
    connected: bool
    at: float
    """The loop's time when the frame arrived."""
    time: float
    """The same instant, in seconds since the epoch."""
    clock_offset: float = field(default_factory=lambda: time.time() - time.monotonic())
    """How the wall clock was set then: its distance from the monotonic clock."""
    fresh: frozenset[str] = frozenset()
    """The keys that this frame carried."""
    changed: frozenset[str] = frozenset()
    """The keys that differ from the reading before, derived ones too."""
    measured_at: float | None = None
    """When the oldest of the live measurements arrived."""

    def flag(self, key: str) -> bool | None:
        """Return a yes or no, if we have it."""
        return flag(self.values, key)

    def number(self, key: str) -> float | None:
        """Return a number, if we have it."""
        return number(self.values, key)

    def text(self, key: str) -> str | None:
        """Return a text or a named state, if we have it."""
        value = self.values[key]
        return value if isinstance(value, str) else None
