"""What drivers see of a line, whatever carries it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum

from .countdown import Countdown
from .errors import LinkCause, LinkError, Unsent
from .failures import Failures
from .gateway_wait import GatewayWait
from .link import LinkState
from .recurring import Recurring
from .request import Answer, Form, Request
from .signal import Signal
from .statistics import Statistics


class Priority(IntEnum):
    """Who gets the next free slot. The lowest goes first."""

    SAFETY = 0
    COMMAND = 1
    URGENT = 2
    """A read that a command waits for, or that a device needs on time."""
    POLL = 3
    PROBE = 4
    """A read of a silent device. It takes turns with polls, but never follows a timeout."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Permit:
    """Leave to send a command. The line asks it again just before the first byte."""

    send_by: float
    holds: Callable[[], bool]
    sent: Callable[[float], None]
    """Told when the first byte leaves."""
    priority: Priority = Priority.COMMAND

    def refusal(self, now: float) -> Unsent | None:
        """Say why the frame must not leave, if so."""
        if now >= self.send_by:
            return Unsent.TOO_LATE
        return None if self.holds() else Unsent.WITHDRAWN


class Line(ABC):
    """A wire with one owner."""

    def __init__(self, *, can_protect: bool = True) -> None:
        """Start with the link down. `can_protect` is what we know of its kind of transport."""
        self.statistics = Statistics()
        self.up = self.renewing = False
        self.error: LinkError | None = None
        """Why the link last failed to open, until it opens."""
        self._can_protect = can_protect
        self.may_deliver_late = not can_protect
        """Whether its transport can keep a frame that we have given up, and deliver it later.

        While the link is up, this is about the present connection. Otherwise it is about its kind.
        """
        self.missing_name: str | None = None
        """What a library lacks, if that is why the last connection could deliver late."""
        self.failures = Failures()
        self.changed: Signal[[]] = Signal()
        """The link came up, went down, or failed to open."""
        self.other_master = False
        """Whether another master is heard. Closes are refused then, and a repair says why."""
        self.master_is_proven = False
        """What is heard is enough for the repair too. Less is enough to refuse closes."""
        self.master_lasts = 0.0
        """For how long we must listen without hearing it, until it counts as gone."""
        self.master_changed: Signal[[]] = Signal()
        """It was heard again, or has gone."""
        self._until_master_is_gone = Countdown(self._forget_master)
        # A gateway that limits a connection's age allows a minute or more.
        self.drops = Recurring(in_a_row=4, within=50.0)
        """Connections that a gateway closed while they were carrying replies."""
        self.hold_ups = Recurring(in_a_row=6, within=300.0)
        """Reads for which another user of a shared connection left us no turn."""
        self.gateway_wait = GatewayWait()
        self.yaml_hubs: tuple[str, ...] = ()
        """The names of other masters that are configured for this port, heard or not."""
        self.contested_addresses: set[int] = set()
        """The devices that the other master is heard to talk to."""
        self.contested: set[Form] = set()
        """The forms of the replies that it gets."""
        self.foreign_frame: Signal[[bytes]] = Signal()
        """A frame from the other master, or for it."""
        self.surplus_reply: Signal[[bytes]] = Signal()
        """A sound reply, a copy or not, which shows that replies and requests are out of step."""
        self._reservations = 0

    @abstractmethod
    async def run(self) -> None:
        """Keep the link open until cancelled."""

    def _link_changed(self, state: LinkState) -> None:
        self.up, self.renewing = state.up, state.renewing
        self.may_deliver_late = state.may_deliver_late if state.up else not self._can_protect
        if state.up or state.error:
            self.error = state.error
        if state.up:
            self.missing_name = state.missing_name
        if state.error and state.error.cause in {LinkCause.MISSING_NAME, LinkCause.INTERNAL_ERROR}:
            self.failures.show(state.error)
        if state.dropped:
            self.drops.note()
        self._until_master_is_gone.set_paused(not state.up)
        self.changed.emit()

    def note_master(self, lasts: float, *, is_proven: bool) -> None:
        """Count another master as present, until the link has been up for so long without it."""
        self.other_master, self.master_is_proven, self.master_lasts = True, is_proven, lasts
        self._until_master_is_gone.start(lasts)
        self.master_changed.emit()

    def _forget_master(self) -> None:
        self.other_master = self.master_is_proven = False
        self.contested.clear()
        self.contested_addresses.clear()
        self.master_changed.emit()

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep the next free slot for a stop that is about to be sent."""
        self._reservations += 1
        try:
            yield
        finally:
            self._reservations -= 1
            self._released()

    def _released(self) -> None:  # noqa: B027
        """Go on after a reservation. Only a line that queues has anything to do."""


class MasterLine(Line):
    """A line on which we ask and the devices answer."""

    @abstractmethod
    async def ask(
        self,
        request: Request,
        turn: Priority | Permit = Priority.POLL,
        late: Callable[[bytes, float], None] | None = None,
    ) -> Answer:
        """Send a request once, never again, and return its reply.

        Raises `NotSentError` or `NoReplyError`. A reply that comes after that goes to `late`.
        """

    def is_contested(self, request: Request, reply: bytes | None = None) -> bool:
        """Whether this reply, or else the usual one, cannot be told from another master's."""
        if not self.contested or request.is_specific:
            return False
        form = request.forms[0] if reply is None else request.form_of(reply)
        return form is not None and any(
            each.length == form.length and each.prefix.startswith(form.prefix)
            for each in self.contested
        )

    @abstractmethod
    def confusable(self, request: Request) -> bool:
        """Whether asking this now would be in vain, since a look-alike reply is still owed."""
