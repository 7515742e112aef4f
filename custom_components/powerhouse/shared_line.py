"""A line on Home Assistant's shared Modbus connection.

That connection queues a request behind other integrations', reconnects for it, and sends it
again for a minute if the device says "busy". So each request goes past the resending, and a
command's permit is asked again once the queue and any reconnection are behind it.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from math import inf
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from .bus.errors import LinkCause, LinkError, NoReplyError, NotSentError, Unsent
from .bus.failures import explain, keep_running
from .bus.ledger import Debt, Ledger
from .bus.line import MasterLine, Permit, Priority
from .bus.link import IN_USE_WITHIN, TURNED_AWAY_WITHIN, LinkState
from .bus.opening import closed_by_gateway
from .bus.pace import Pace
from .bus.request import Answer, Request
from .bus.statistics import Fault
from .bus.turns import Job, Turns
from .const import CONF_PAUSE
from .devices.modbus import ERROR_BIT, GATEWAY_ERRORS
from .internals.modbus import GarbledError, LostError, Unit
from .internals.names import MissingNameError
from .shared_masters import Overhearing, RtuOverhearing
from .shared_unit import SharedConnection, SharedLink, connect

QUEUE_LIMIT: Final = 2.5
"""If the neighbours hold up a read for longer, the values are dropped before they are stale."""
LEAST_REST: Final = 0.02
SILENT_REST: Final = 4.0
"""Each try at a silent device holds everyone up, so it is tried this seldom."""
RETRY_DELAY: Final = 2.0
MUTE_LIMIT: Final = 5.0
"""A half-open socket looks like silence. The limit doubles while a new one does not help."""
_MOST_MUTE_LIMIT: Final = 600.0
_ANY_ADDRESS: Final = 1


@asynccontextmanager
async def _borrow(hass: HomeAssistant, link: SharedLink) -> AsyncIterator[Unit]:
    """Hold the connection without claiming an address on it."""
    try:
        link.check()
        async with Unit.borrow(hass, link.params, _ANY_ADDRESS) as unit:
            yield unit
    except HomeAssistantError as error:
        raise LinkError(LinkCause.PORT_BUSY, str(error)) from error
    except MissingNameError as error:
        raise explain(error) from error


async def async_try_connection(hass: HomeAssistant, data: Mapping[str, Any]) -> None:
    """Connect and send nothing, or raise `LinkError`."""
    link = SharedLink.of(data)
    async with _borrow(hass, link) as unit:
        await connect(unit, link, wait_for_slot=True)
        try:
            unit.check()
        except LostError as error:
            raise closed_by_gateway() from error


class SharedLine(MasterLine):
    """Has one request with the connection at a time, and leaves it idle half of the time."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, *, claim: bool = True) -> None:
        """Prepare the line. One that only looks around does not `claim` the entry's addresses."""
        self._link = SharedLink.of(entry.data)
        super().__init__(can_protect=self._link.can_protect)
        self._hass, self._entry = hass, entry
        self._loop = hass.loop
        wire = self._link.wire
        self._overhearing = RtuOverhearing(self, wire) if wire else Overhearing(self)
        self._connection = SharedConnection(self._link, self._overhearing)
        self._pause: float = entry.options.get(CONF_PAUSE, 0) / 1000
        self._claim = claim
        self._units: dict[int, Unit] = {}
        self._paces: defaultdict[int, Pace] = defaultdict(Pace)
        self._ledgers: defaultdict[int, Ledger] = defaultdict(Ledger)
        self._turns = Turns(self._paces, self.gateway_wait)
        self._nudged = asyncio.Event()
        self._timed_out = False
        self._idle_until = self._answered_at = self._opened_at = -inf
        self._first_sent_at: float | None = None
        self._turned_away: LinkError | None = None
        """It stays the line's error until the gateway has kept a connection."""
        self._mute_limit = MUTE_LIMIT

    async def run(self) -> None:
        """Keep the connection up until cancelled."""
        await keep_running(self._run, self._failed)

    def _failed(self, error: Exception) -> None:
        self._link_changed(LinkState(up=False, error=self.failures.note("A shared line", error)))

    async def _run(self) -> None:
        while True:
            try:
                async with _borrow(self._hass, self._link) as unit:
                    await connect(unit, self._link)
                    with suppress(LostError):
                        await self._serve(unit)
            except LinkError as error:
                self._turned_away = error if error.cause is LinkCause.CONNECTION_CLOSED else None
                self._link_changed(LinkState(up=False, error=error))
            await asyncio.sleep(RETRY_DELAY)

    def confusable(self, request: Request) -> bool:
        """Whether a look-alike reply is still owed."""
        return self._ledgers[request.address].confusable(request, self._loop.time())

    async def ask(
        self,
        request: Request,
        turn: Priority | Permit = Priority.POLL,
        late: Callable[[bytes, float], None] | None = None,
    ) -> Answer:
        """Send a request once, and return its reply. The connection drops late replies."""
        if not self.up:
            raise NotSentError(Unsent.LINK_DOWN)
        return await self._turns.wait(request, turn, late, queued=self._nudged.set)

    def _released(self) -> None:
        self._nudged.set()

    async def _serve(self, connection: Unit) -> None:
        """Take turns until the connection is lost."""
        if self._claim and not self._units:
            for subentry in self._entry.subentries.values():
                address = subentry.data[CONF_ADDRESS]
                self._units[address] = Unit.claim(
                    self._hass, self._entry, self._link.params, address
                )
        self._take_up(connection)
        self._idle_until = max(self._idle_until, self._opened_at + self._overhearing.listens_first)
        unsubscribe = connection.on_lost(self._note_lost)
        try:
            self._go_up()
            while self.up:
                self._nudged.clear()
                if self._loop.time() >= self._kept_at():
                    self._turned_away = None
                    self._go_up()
                if isinstance(turn := self._next(), Job):
                    await self._take_turn(turn)
                    await self._renew_if_mute(connection)
                else:
                    turn = min(turn, self._kept_at())
                    with suppress(TimeoutError):
                        async with asyncio.timeout_at(None if turn == inf else turn + 1e-6):
                            await self._nudged.wait()
            if self._link.is_remote and self._loop.time() < self._proved_at():
                raise closed_by_gateway()
        finally:
            unsubscribe()
            self._connection.release()
            self._go_down()

    def _take_up(self, connection: Unit) -> None:
        self._opened_at, self._first_sent_at = self._loop.time(), None
        self._connection.renew(connection)

    def _heard_at(self) -> float:
        """Return when the connection last carried a reply, to us or to another of its users."""
        return max(self._answered_at, self._connection.answered_at)

    def _proved_at(self) -> float:
        """Return from when a lost connection is not a gateway turning a second client away."""
        if self._heard_at() >= self._opened_at:
            return self._opened_at
        return (self._first_sent_at or self._opened_at) + TURNED_AWAY_WITHIN

    def _kept_at(self) -> float:
        """Return when `_turned_away` ends. A gateway may close only at our first byte."""
        is_untried = self._first_sent_at is None and bool(self._units)
        return inf if self._turned_away is None or is_untried else self._proved_at()

    def _go_up(self) -> None:
        late, missing = self._connection.may_deliver_late, self._connection.missing_name
        self._link_changed(
            LinkState(up=True, error=self._turned_away, may_deliver_late=late, missing_name=missing)
        )

    def _note_lost(self) -> None:
        """Go down. The library does not call this when one of its users closes the connection."""
        heard_at = self._heard_at()
        in_use = heard_at >= max(self._opened_at, self._loop.time() - IN_USE_WITHIN)
        if in_use and self._link.is_remote:
            self.drops.note()
        self._go_down()

    def _go_down(self) -> None:
        self._turns.drop_all()
        self._nudged.set()
        if self.up:
            self._link_changed(LinkState(up=False))

    def _next(self) -> Job | float:
        now = self._loop.time()
        if now < self._idle_until and all(j.priority >= Priority.POLL for j in self._turns.jobs):
            return self._idle_until
        if not any(job.permit for job in self._turns.jobs):
            free_at = self._overhearing.free_at(now)
            if free_at > now:
                return free_at
        return self._turns.take(now, after_timeout=self._timed_out, reserved=self._reservations > 0)

    async def _take_turn(self, job: Job) -> None:
        address = job.request.address
        if unit := self._units.get(address):
            await self._exchange(unit, job)
            return
        # A device that is only being tried is not listed as ours.
        async with Unit.borrow(self._hass, self._link.params, address) as unit:
            await self._exchange(unit, job)

    async def _exchange(self, unit: Unit, job: Job) -> None:
        request, permit = job.request, job.permit
        debt: Debt | None = None

        def leave() -> float:
            nonlocal debt
            now = self._loop.time()
            if job.result.done() or not self.up:
                raise NotSentError(Unsent.LINK_DOWN)
            # The permit may depend on this, and the connection may be a new one.
            self.may_deliver_late = self._connection.may_deliver_late
            if permit and (refusal := permit.refusal(now)):
                raise NotSentError(refusal)
            debt = Debt(request, now, inf)
            limit.reschedule(until := now + self._link.patience(request) + self._pause)
            self._note_sent(job, now)
            return until

        fault = Fault.TIMEOUT
        try:
            queued_until = permit.send_by if permit else self._loop.time() + QUEUE_LIMIT
            async with asyncio.timeout_at(queued_until) as limit:
                reply = await self._connection.exchange(unit, request.frame, leave)
            assert debt is not None
            await self._answer(job, debt, reply)
        except NotSentError as error:
            job.fail(error)
        except GarbledError as error:
            self._note_stray(error.data)
            fault = Fault.CORRUPT
        except LostError:
            self._go_down()
        except TimeoutError:
            if debt is None:
                self._held_up(job)
            else:
                fault = self._fault_of_timeout(request)
        finally:
            self._end_exchange()
            if debt and not job.result.done():
                self._miss(job, debt, fault)
            job.fail(NotSentError(Unsent.LINK_DOWN))

    def _note_sent(self, job: Job, now: float) -> None:
        request, permit = job.request, job.permit
        self._first_sent_at = self._first_sent_at or now
        self._overhearing.note_sent(request, now)
        self.statistics.log(
            now, "sent", request.frame, request.address, request.label, is_command=bool(permit)
        )
        if permit:
            permit.sent(now)

    def _end_exchange(self) -> None:
        self.statistics.echoes = self._connection.echoes
        self._overhearing.end_exchange()

    def _fault_of_timeout(self, request: Request) -> Fault:
        rtu = self._connection.rtu
        self._note_stray(heard := rtu.heard.replace(request.frame, b"", 1) if rtu else b"")
        # A stray idle byte or a gateway's heartbeat is no attempt at a reply.
        garbled = 2 * len(heard) > request.forms[0].length and request.address in heard
        return Fault.CORRUPT if garbled else Fault.TIMEOUT

    def _note_stray(self, data: bytes) -> None:
        if data:
            self.statistics.raw.emit(self._loop.time(), data)
            self.statistics.log_stray(self._loop.time(), data)

    def _held_up(self, job: Job) -> None:
        job.fail(NotSentError(Unsent.TOO_LATE))
        if self.up and not job.permit:
            self.hold_ups.note()
            self._go_down()
            self._go_up()

    async def _answer(self, job: Job, debt: Debt, reply: bytes) -> None:
        request, now = job.request, self._loop.time()
        self._answered_at, self._mute_limit = now, MUTE_LIMIT
        if not request.fits(reply):
            raise GarbledError(reply)
        is_foreign = not await self._overhearing.is_ours(
            request, reply, debt.sent_at, is_command=bool(job.permit)
        )
        self.statistics.raw.emit(now, reply)
        logged = self.statistics.log(now, "received", reply, request.address, request.label)
        silent = bool(reply[1] & ERROR_BIT) and reply[2] in GATEWAY_ERRORS
        if not silent:
            self.statistics.note_reply(request.address, now - debt.sent_at)
        elif job.priority is not Priority.PROBE:
            self.statistics.note_fault(request.address, Fault.TIMEOUT, missed=True)
        self._finish(job, debt, now, silent=silent)
        if not job.result.done():
            doubts = self._ledgers[request.address].doubts(request, now)
            job.result.set_result(Answer(reply, now, debt.sent_at, logged, *doubts, is_foreign))

    def _miss(self, job: Job, debt: Debt, fault: Fault) -> None:
        address, now = job.request.address, self._loop.time()
        if fault is Fault.CORRUPT or job.priority is not Priority.PROBE:
            self.statistics.note_fault(address, fault, missed=True)
        if not self._timed_out and job.priority is not Priority.PROBE:
            self._overhearing.others.listening.note_disturbance(debt.sent_at)
        if not self._link.numbers_replies:
            ledger = self._ledgers[address]
            ledger.expire(now)
            ledger.debts.append(debt)
            ledger.note_miss(debt, now)
        self._finish(job, debt, now, silent=True)
        job.fail(NoReplyError())

    def _finish(self, job: Job, debt: Debt, now: float, *, silent: bool) -> None:
        self._timed_out = silent
        held_for = 0 if silent else now - debt.sent_at
        self._idle_until = now + self._pause + max(held_for, LEAST_REST)
        if silent and job.priority is Priority.PROBE:
            self._paces[job.request.address].rests_until = now + SILENT_REST

    async def _renew_if_mute(self, connection: Unit) -> None:
        mute_for = self._loop.time() - max(self._heard_at(), self._opened_at)
        is_mute = self.up and self._timed_out and mute_for > self._mute_limit
        if is_mute and self._claim and self._link.is_remote:
            self._mute_limit = min(2 * self._mute_limit, _MOST_MUTE_LIMIT)
            await connection.disconnect()
            await connect(connection, self._link, wait_for_slot=True)
            self._take_up(connection)
