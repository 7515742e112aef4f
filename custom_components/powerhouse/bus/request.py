"""A request, and how its reply is found among whatever else the line carries."""

from collections.abc import Callable
from dataclasses import dataclass

from .statistics import LoggedFrame

type Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Form:
    """One shape that a reply may take."""

    prefix: bytes
    length: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A frame to send, and the replies that can belong to it."""

    label: str
    address: int
    frame: bytes
    forms: tuple[Form, ...]
    """The usual reply comes first."""
    sound: Callable[[bytes], bool]
    """Checks a whole reply's checksum."""
    self_describing: bool = False
    """The reply says what it holds, so it cannot be taken for another request's."""
    spacing: float = 0.0
    """The least time from this request to the device's next."""
    rest: float = 0.0
    """How long to leave the device alone if it stays silent."""

    @property
    def is_mirrored(self) -> bool:
        """Whether the reply can be the same bytes, and so look like an echo."""
        usual = self.forms[0]
        return usual.length == len(self.frame) and self.frame.startswith(usual.prefix)

    @property
    def is_specific(self) -> bool:
        """Whether the reply says what it holds, and so is true whoever asked for it."""
        return self.self_describing or self.forms[0].prefix == self.frame[:-2]

    def form_of(self, reply: bytes) -> Form | None:
        """Return the form that a frame has, if it is one of this request's."""
        for form in self.forms:
            if form.length == len(reply) and reply.startswith(form.prefix):
                return form
        return None

    def fits(self, reply: bytes) -> bool:
        """Whether a frame can be a reply to this request."""
        return self.form_of(reply) is not None and self.sound(reply)

    def looks_like(self, other: Request) -> bool:
        """Whether the usual replies of the two cannot be told apart."""
        return not self.self_describing and self.forms[0] == other.forms[0]

    def find(self, heard: bytes, start: int = 0) -> Span | None:
        """Find the first sound reply."""
        first: Span | None = None
        for form in self.forms:
            last = len(heard) - form.length if first is None else first[0]
            at = heard.find(form.prefix, start)
            while 0 <= at <= last:
                if at + form.length <= len(heard) and self.sound(heard[at : at + form.length]):
                    first = (at, at + form.length)
                    break
                at = heard.find(form.prefix, at + 1)
        return first

    def find_past_echo(self, heard: bytes, *, echoes: bool | None) -> Span | None:
        """Find the reply, on a line that may return our own bytes first."""
        at = heard.find(self.frame)
        if at < 0:
            return self.find(heard)
        after = at + len(self.frame)
        if span := self.find(heard, after):
            return span
        if echoes or (echoes is None and self.is_begun(heard[after:])):
            return None
        return self.find(heard)

    def is_begun(self, heard: bytes) -> bool:
        """Whether the last bytes heard can be the start of the reply."""
        return any(
            heard[at : at + len(form.prefix)] == form.prefix[: len(heard) - at]
            for form in self.forms
            for at in range(max(0, len(heard) - form.length + 1), len(heard))
        )


@dataclass(frozen=True, slots=True)
class Answer:
    """A sound reply."""

    frame: bytes
    at: float
    """When it arrived."""
    asked_at: float
    """When the earliest request that it can belong to left."""
    logged: LoggedFrame
    maybe_old: bool = False
    """The same request went unanswered lately, so this may be that one's reply."""
    maybe_other: bool = False
    """A request with a look-alike reply went unanswered lately."""
    maybe_foreign: bool = False
    """It may answer another master's request. It shows only that the device is there."""
