"""What a replay reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..devices.doubts import Doubt
from ..devices.reading import Value, Values
from .rows import Row
from .setup import Setup


@dataclass(frozen=True, slots=True)
class Frame:
    """A frame, a run of stray bytes or a note, and what the driver made of it."""

    row: Row
    meaning: object = None
    problem: str | None = None
    """What could not be explained."""


@dataclass(frozen=True, slots=True)
class Change:
    """What a driver now shows differently, after all its checks."""

    at: float
    address: int
    connected: bool | None
    """`None` if that has not changed."""
    values: Mapping[str, Value]
    doubts: tuple[Doubt, ...] | None
    """All that stand now, or `None` if they have not changed."""


type Step = Frame | Change


@dataclass(frozen=True, slots=True)
class EndState:
    """One device at the end of a part."""

    setup: Setup
    connected: bool
    values: Values
    doubts: tuple[Doubt, ...]
    another_model_answers: bool


@dataclass(slots=True)
class Summary:
    """The end of a part."""

    devices: dict[int, EndState] = field(default_factory=dict)
    """By address."""
    sent: int = 0
    decoded: int = 0
    unanswered: int = 0
    unexplained: int = 0
