"""How well a line is doing, and its last frames."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from enum import StrEnum
from typing import Final

from .signal import Signal

FRAMES_KEPT: Final = 400
RATE_WINDOW: Final = 200
_STRAY_BYTES_KEPT: Final = 128


class Fault(StrEnum):
    """The kinds of error that are counted."""

    TIMEOUT = "timeout"
    """Silence from a device that had been answering."""
    CORRUPT = "corrupt"
    """Bytes came, and no sound reply among them."""
    LATE = "late"
    """A reply came after its timeout, or a slot passed before we could answer."""
    REJECTED = "rejected"
    """The device refused the request, or its reply had a form that we cannot read."""


@dataclass(slots=True)
class LoggedFrame:
    """Bytes that crossed the line."""

    at: float
    direction: str
    """`sent`, `received`, or `stray` for bytes that were no awaited reply."""
    data: bytes
    address: int | None = None
    label: str = ""
    meaning: object = None
    """What the driver made of it. A text says why the driver rejected it."""
    is_command: bool = False


class Tally:
    """The counts for one device, or for the whole line."""

    def __init__(self) -> None:
        """Start at zero."""
        self.replies = 0
        self.faults: Counter[Fault] = Counter()
        self.response_time: float | None = None
        """A running mean, in seconds, from a request's first byte to its reply's last."""
        self._recent: deque[bool] = deque(maxlen=RATE_WINDOW)

    @property
    def reply_rate(self) -> float | None:
        """The percentage of the last exchanges that succeeded."""
        recent = self._recent.copy()
        return 100 * sum(recent) / len(recent) if recent else None

    def note_reply(self, seconds: float) -> None:
        """Count a success."""
        self.replies += 1
        self._recent.append(True)
        mean = seconds if self.response_time is None else self.response_time
        self.response_time = mean + (seconds - mean) * 0.05

    def note_fault(self, fault: Fault, *, missed: bool) -> None:
        """Count an error, and with `missed` a failed exchange."""
        self.faults[fault] += 1
        if missed:
            self._recent.append(False)


class Statistics:
    """Everything here is bounded, whatever the line does."""

    def __init__(self) -> None:
        """Start at zero."""
        self.line = Tally()
        self.devices: defaultdict[int, Tally] = defaultdict(Tally)
        self.frames: deque[LoggedFrame] = deque(maxlen=FRAMES_KEPT)
        self.stray_bytes = 0
        self.echoes: bool | None = None
        """Whether the adapter returns what we send."""
        self.logged: Signal[[LoggedFrame]] = Signal()
        """Each frame. Like `raw`, it may come from the line's thread, and must not be held up."""
        self.raw: Signal[[float, bytes]] = Signal()
        """All bytes that arrive, with their time, before any frame is looked for."""

    def note_reply(self, address: int, seconds: float) -> None:
        """Count a success."""
        self.line.note_reply(seconds)
        self.devices[address].note_reply(seconds)

    def note_fault(self, address: int, fault: Fault, *, missed: bool = False) -> None:
        """Count an error."""
        self.line.note_fault(fault, missed=missed)
        self.devices[address].note_fault(fault, missed=missed)

    def log(
        self,
        at: float,
        direction: str,
        data: bytes,
        address: int | None = None,
        label: str = "",
        *,
        is_command: bool = False,
    ) -> LoggedFrame:
        """Keep a frame."""
        frame = LoggedFrame(at, direction, data, address, label, is_command=is_command)
        self.frames.append(frame)
        self.logged.emit(frame)
        return frame

    def log_stray(self, at: float, data: bytes) -> None:
        """Keep bytes that nobody asked for."""
        if data:
            self.stray_bytes += len(data)
            self.log(at, "stray", data[:_STRAY_BYTES_KEPT])
