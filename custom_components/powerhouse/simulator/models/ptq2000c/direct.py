"""A PTQ2000C as the master of its own line, asking the PFX-1 and the host in turn."""

import asyncio
from collections import deque
from dataclasses import dataclass

from ...encoding import with_sum
from ...plant import Plant, Unit
from ...timing import now
from ..device import Heard, Medium
from .controller import Ptq2000c
from .records import counted, direct_record
from .selector import Code, Selector
from .state import REQUESTS, Order, Status

SELECTOR_QUERY, QUERY, COMMAND, POWER_ANGLE = 0x11, 0x12, 0x14, 0x15
STATUS, DATA = 0x26, 0x27
GENERAL_REPORTS = frozenset({1, 2, 3, 5, 6, 8})
SELF_TEST_AFTER = 2.0
CYCLES = {1200: 0.08, 2400: 0.05, 4800: 0.03, 9600: 0.03}
GUARD, TURNAROUND = 0.001, 0.002
TRIES = 3
LONGEST_RUN = 9
SUSPENDED_TURNS = 30


@dataclass
class SlotStatistics:
    """How the host used the slots, one of which follows each frame addressed to it."""

    queries: int = 0
    answered: int = 0
    late: int = 0
    early: int = 0
    garbled: int = 0
    suspensions: int = 0


@dataclass(frozen=True)
class _Slot:
    start: float
    end: float
    answer: asyncio.Future[Heard]


class PtqDirect(Ptq2000c):
    """Protocol I."""

    addresses = range(100)
    is_master = True

    reserved_bits = 0
    fault_with_states = False
    short_record = False
    """The channel parameters lack their last byte."""
    suspends = True
    """It asks a silent host only now and again."""
    commands_after_query_only = False
    selector_answers_reports = False
    """The general status frames are for the PFX-1, and the host must not answer them."""
    tests_at_power_on = False
    failing_channels: tuple[int, ...] = ()

    def __init__(self, plant: Plant, address: int = 1, unit: Unit | None = None) -> None:
        self.statistics = SlotStatistics()
        self._task: asyncio.Task[None] | None = None
        self._slot: _Slot | None = None
        super().__init__(plant, address, unit)

    def _restart(self) -> None:
        super()._restart()
        self.suspended = False
        self._reports: deque[bytes] = deque(maxlen=16)
        self._selector = Selector()
        self._untested_since: float | None = None
        self._tested = False
        self._request: Order | None = None
        self._acknowledging = False

    def connect(self, medium: Medium) -> None:
        self._medium = medium
        self._speed = self.baudrate or medium.baudrate
        if self._speed not in CYCLES:
            raise ValueError(f"a PTQ2000C cannot run at {self._speed} baud")
        self._task = asyncio.create_task(self._run(), name="simulated PTQ2000C")

    async def disconnect(self) -> None:
        await super().disconnect()
        if task := self._task:
            self._task = None
            task.cancel()
            await asyncio.wait([task])

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_sum(bytes([payload[0], address]) + payload[1:])

    def report(self, status: int, channel: int) -> None:
        self._reports.append(bytes([STATUS, status << 4 | self._channel_byte(channel) & 0xF]))

    def self_test(self) -> None:
        """Have the PFX-1 test each channel that is in use."""
        used = (index for index, channel in enumerate(self.channels) if channel.bay)
        self._selector.self_test(
            {each + self.first_channel: each not in self.failing_channels for each in used}
        )

    def tick(self, time: float) -> None:
        super().tick(time)
        if self.tests_at_power_on and not self._tested:
            self._untested_since = self._untested_since or time
            if time - self._untested_since >= SELF_TEST_AFTER:
                self._tested = True
                self.self_test()

    def press(self, order: Order, channel: int | None = None) -> Status | None:
        channel = self.selected if channel is None else channel
        status = super().press(order, channel)
        is_general = self.selector_answers_reports and status in GENERAL_REPORTS
        self._selector.say(order, channel + self.first_channel, None if is_general else status)
        return status

    def hear(self, heard: Heard) -> None:
        slot = self._slot
        # Bytes that began before this slot did were meant for the one before.
        if (
            not slot
            or slot.answer.done()
            or heard.end > slot.end
            or heard.start < slot.start - 1e-6
        ):
            self.statistics.late += 1
        elif heard.start < slot.start + GUARD - 1e-6:
            self.statistics.early += 1
        elif not self._is_answer(heard.data):
            self.statistics.garbled += 1
        else:
            self.statistics.answered += 1
            slot.answer.set_result(heard)

    def _is_answer(self, data: bytes) -> bool:
        size = {QUERY: 3, COMMAND: 4, POWER_ANGLE: 4}.get(data[0])
        return len(data) == size and self.frame(self.address, data[:1] + data[2:-1]) == data

    async def _run(self) -> None:
        skipped = 0
        while True:
            await self._selector_turn()
            skipped += 1
            if self.powered and (not self.suspended or skipped >= SUSPENDED_TURNS):
                skipped = 0
                await self._host_turn()

    @property
    def _selector_answers(self) -> bool:
        return self.has_selector and not self.selector_fault

    async def _selector_turn(self) -> None:
        end = start = now()
        if self.powered:
            end = self._medium.transmit(self, bytes([SELECTOR_QUERY]), start)
        if self.powered and self._selector_answers:
            for payload in self._selector.after_query():
                end = self._medium.transmit(self, payload, end + TURNAROUND)
        await asyncio.sleep(max(start + CYCLES[self._speed], end + TURNAROUND) - now())

    async def _host_turn(self) -> None:
        """Talk to the host for as long as it keeps asking, up to nine replies."""
        replies = 0
        while replies < LONGEST_RUN:
            payload = self._next_payload()
            replies += payload[0] != QUERY
            heard, slot_end = await self._offer(payload)
            is_ignored = self.commands_after_query_only and payload[0] != QUERY
            at_once = heard is not None and not is_ignored and self._take(heard)
            await asyncio.sleep(TURNAROUND if at_once else slot_end - now())
            if not at_once:
                return

    def _next_payload(self) -> bytes:
        if self._reports and not self.suspended:
            return self._reports.popleft()
        if request := self._request:
            self._request = None
            record = direct_record(
                self,
                request,
                self._speed,
                self.reserved_bits,
                fault_with_states=self.fault_with_states,
            )
            if self.short_record and request is Order.CHANNEL_PARAMETERS:
                record = record[:-1]
            word = request << 4 | self.selected + self.first_channel
            return bytes([DATA, word]) + counted(self, request, record)
        return bytes([QUERY])

    async def _offer(self, payload: bytes) -> tuple[Heard | None, float]:
        """Send a frame until the host answers it; return the answer and its slot's end."""
        slot = CYCLES[self._speed] - 3 * self._medium.character_time(self._speed)
        for _ in range(1 if self.suspended else TRIES):
            if not self.powered:
                break
            acknowledges, self._acknowledging = self._acknowledging and payload[0] == STATUS, False
            end = self._medium.transmit(self, payload, now(), acknowledges=acknowledges)
            if self._is_for_selector(payload):
                self._medium.transmit(self, bytes([SELECTOR_QUERY]), end + TURNAROUND)
                return None, end + slot
            answer: asyncio.Future[Heard] = asyncio.get_running_loop().create_future()
            self._slot = _Slot(end, end + slot, answer)
            self.statistics.queries += 1
            await asyncio.wait([answer], timeout=end + slot - now())
            self._slot = None
            if answer.done():
                self.suspended = False
                return answer.result(), end + slot
        if payload[0] == QUERY and self.powered and self.suspends and not self.suspended:
            self.suspended = True
            self.statistics.suspensions += 1
        return None, now()

    def _is_for_selector(self, payload: bytes) -> bool:
        is_general = payload[0] == STATUS and payload[1] >> 4 in GENERAL_REPORTS
        return is_general and self.selector_answers_reports and self._selector_answers

    def _take(self, heard: Heard) -> bool:
        """Act on the host's answer, and tell whether the next frame is due at once."""
        kind, _, argument = heard.data[:3]
        if kind == QUERY:
            return self._request is not None
        code, channel = divmod(argument, 16)
        if channel or code in {Order.START, Order.APPROVE}:
            channel -= self.first_channel
        if kind == POWER_ANGLE:
            self._command(Order.POWER_ANGLE, argument, heard)
        elif code not in Order or code == Order.POWER_ANGLE or channel not in range(8):
            self.report(Status.INVALID, self.selected)
        elif code in REQUESTS:
            if code != Order.CHANNEL_PARAMETERS or self.sends_channel_parameters:
                self._request = Order(code)
            return self._request is not None
        else:
            status = self._command(Order(code), channel, heard)
            if code == Order.START:
                # The selector is asked first, so this answer comes a cycle later.
                taken = Code.STARTED if status is Status.STARTED else Code.HOST_COMMAND_INVALID
                taken = taken if self.selector_can_start else Code.CANNOT_START
                self._selector.say(taken, channel + self.first_channel)
                self._acknowledging = True
                return False
        self._acknowledging = True
        return bool(self._reports)
