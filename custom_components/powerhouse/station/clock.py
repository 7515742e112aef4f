"""Times that stay true when the wall clock is set.

The monotonic clock does not jump, and runs from the computer's boot. Its distance from the wall
clock, the offset, changes only when the wall clock is set.
"""

import asyncio
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Self
from uuid import uuid4

if TYPE_CHECKING:
    from ..devices.reading import Reading

SMALLEST_STEP: Final = 2.0
DRIFT: Final = 1e-4
"""What a computer's clock may gain or lose by itself: 8.6 s in a day."""
_READ_WITHIN: Final = 0.05


def _read_boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    return uuid4().hex


_BOOT_ID: Final = _read_boot_id()


def _offset_of(clock: int | None) -> float:
    while True:
        before = time.monotonic()
        value = time.time() if clock is None else time.clock_gettime(clock)
        # The process can be held up between two readings.
        if time.monotonic() - before < _READ_WITHIN:
            return value - before


def clock_offset() -> float:
    """Return the wall clock less the monotonic clock."""
    return _offset_of(None)


def boot_id() -> str:
    """Name this run of the monotonic clock. A suspend stops that clock, so it begins a new run."""
    with_suspends = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    return f"{_BOOT_ID}/{round(_offset_of(with_suspends))}"


def was_wrong(step: float, age: float) -> bool:
    """Whether a time that was read `age` seconds before a step is wrong by that step.

    If the clock could have drifted so far since then, it may have been right.
    """
    return abs(step) > SMALLEST_STEP + DRIFT * max(age, 0)


@dataclass(frozen=True, slots=True)
class Moment:
    """An instant, on both clocks."""

    stamped: float
    """The wall clock's time, which had this `offset`."""
    offset: float = 0.0
    at: float = 0.0
    """The loop's time."""
    boot: str = ""
    added: float = 0.0
    """The corrections that `stamped` already holds."""

    @classmethod
    def now(cls) -> Self:
        """Return the present."""
        return cls(time.time(), clock_offset(), asyncio.get_running_loop().time(), boot_id())

    @classmethod
    def of(cls, reading: Reading) -> Self:
        """Return when a reading arrived."""
        return cls(reading.time, reading.clock_offset, reading.at, boot_id())

    @property
    def is_this_boot(self) -> bool:
        """Whether the monotonic clock has run on since."""
        return self.boot == boot_id()

    def corrected(self) -> Self:
        """Return the same instant by the wall clock as it is set now."""
        offset = clock_offset()
        step, age = offset - self.offset, time.monotonic() + self.offset - self.stamped
        if not (self.is_this_boot and was_wrong(step, age)):
            return self
        return replace(self, stamped=self.stamped + step, offset=offset, added=self.added + step)

    @property
    def time(self) -> float:
        """The seconds since the epoch, corrected."""
        return max(self.corrected().stamped, 0)

    def since(self, earlier: Moment) -> float | None:
        """Return the seconds between the two, if one run of the monotonic clock measured them."""
        return self.at - earlier.at if self.boot == earlier.boot and self.at >= earlier.at else None

    def stored(self) -> dict[str, Any]:
        """Return it as JSON."""
        return asdict(self)

    @classmethod
    def restored(cls, stored: dict[str, Any] | None, wall_time: float) -> Self:
        """Read it back. Older releases stored only the wall clock's time."""
        return cls(**stored) if stored else cls(wall_time)
