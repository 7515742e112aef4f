"""A line held for a scan: it listens, asks, and keeps what it heard."""

import asyncio
from collections import deque
from contextlib import suppress
from math import inf
from typing import Final

import serialx

from ..bus.errors import LinkCause, LinkError
from ..bus.opening import close_link, closed_by_gateway, open_link, until_released
from ..bus.request import Request
from ..bus.settings import LineSettings
from .plan import is_tunable
from .traffic import Heard, Talker, find_master, find_ptq, has_replies, is_babble, modbus_refusals

LISTEN_TIME: Final = 2.0
BACKLOG_TIME: Final = 0.15
"""A gateway opens with its own ID, and with bytes that it kept."""
LOCAL_GLANCE: Final = 0.03
REMOTE_GLANCE: Final = 0.12
"""How long a sweep waits for a reply to begin. One that comes later is still noticed."""
PATIENCE: Final = 0.4
PIECE_PATIENCE: Final = 0.25
LATE_LIMIT: Final = 2.0
_GAP_CHARACTERS: Final = 5
_SHORTEST_REPLY: Final = 4
_USUAL_REPLY: Final = 10
_BUFFER_LIMIT: Final = 4096
_STRAY_LIMIT: Final = 256


class TalkerError(Exception):
    """Someone else has begun to talk, so we have stopped."""

    def __init__(self, talker: Talker) -> None:
        """Keep who."""
        super().__init__(talker.heard)
        self.talker = talker


class Tap(asyncio.Protocol):
    """One connection at one baud rate and framing."""

    transport: serialx.BaseSerialTransport

    def __init__(self, settings: LineSettings) -> None:
        """Start with nothing heard."""
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._heard = self._stray = b""
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=_BUFFER_LIMIT)
        self._arrived = asyncio.Event()
        self._heard_at = -inf
        self._lost = False
        self._sent: set[bytes] = set()
        self._owed: deque[tuple[float, Request]] = deque()
        self._spaced: dict[bytes, float] = {}
        self.echoed = False
        self.late: list[Request] = []
        """The requests whose replies came after we had moved on."""
        self.garbled: set[int] = set()
        """The addresses whose requests drew bytes that were no reply."""

    @property
    def heard(self) -> Heard:
        """What came back, apart from replies."""
        return Heard.GARBAGE if self.garbled else Heard.ECHO if self.echoed else Heard.SILENCE

    def data_received(self, data: bytes) -> None:
        self._heard = (self._heard + data)[-_BUFFER_LIMIT:]
        self._heard_at = self._loop.time()
        self._arrivals.append((self._heard_at, len(data)))
        self._arrived.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._lost = True
        self._arrived.set()

    def _check_link(self) -> None:
        if self._lost or self.transport.is_closing():
            if self._settings.is_remote:
                raise closed_by_gateway()
            raise LinkError(LinkCause.CANNOT_OPEN, "the port was closed")

    async def settle(self) -> None:
        """Let pass what was waiting when the connection opened, or is left from its last use."""
        await asyncio.sleep(BACKLOG_TIME if self._settings.is_remote else 0.01)
        self._heard = b""
        self._arrivals.clear()

    async def listen(self) -> Talker | None:
        """Send nothing, and say who is talking."""
        await asyncio.sleep(LISTEN_TIME)
        self._check_link()
        heard, self._heard = self._heard, b""
        talker = find_ptq(heard, self._arrivals, self._settings.baudrate) or find_master(heard)
        if talker or not is_babble(self._arrivals):
            return talker
        # A gateway passes on the replies to its other clients, and not their requests.
        is_client = self._settings.is_remote and has_replies(heard)
        return Talker(Heard.MASTER if is_client else Heard.BABBLE)

    async def glance(self, request: Request) -> bytes | None:
        """Ask, and give up early."""
        if not self._settings.is_remote:
            return await self._exchange(request, LOCAL_GLANCE)
        # A gateway passes a reply on only once it has all of it.
        reply_time = request.forms[0].length * self._settings.character_time
        return await self._exchange(request, REMOTE_GLANCE + reply_time)

    async def ask(self, request: Request) -> bytes | None:
        """Ask, and wait as long as a slow device may take."""
        longest = max(form.length for form in request.forms) * self._settings.character_time
        return await self._exchange(request, PATIENCE + longest)

    async def linger(self, *, patiently: bool) -> None:
        """Wait for the replies to the last requests."""
        on_wire = _USUAL_REPLY * self._settings.character_time
        await asyncio.sleep(PATIENCE + self._settings.pause if patiently else on_wire)
        self._sift()

    async def _exchange(self, request: Request, patience: float) -> bytes | None:
        gap = _GAP_CHARACTERS * self._settings.character_time
        free_at = max(self._heard_at + gap, self._spaced.get(request.frame, -inf))
        await asyncio.sleep(max(free_at - self._loop.time(), 0))
        self._sift()
        self._check_link()
        self.transport.write(request.frame)
        self._sent.add(request.frame)
        sent_at = self._loop.time()
        self._spaced[request.frame] = sent_at + request.spacing
        on_wire = len(request.frame) * self._settings.character_time + gap
        deadline = until = sent_at + on_wire + patience + self._settings.pause
        while self._loop.time() < until and not self._lost:
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(until + 1e-6):
                    await self._arrived.wait()
            heard = self._heard.replace(request.frame, b"", 1)
            if span := request.find(heard):
                self.echoed |= heard != self._heard
                self._heard = heard[: span[0]] + heard[span[1] :]
                self._sift(answered=True)
                return heard[span[0] : span[1]]
            more = PIECE_PATIENCE if request.is_begun(heard) else 2 * gap + 0.02
            until = min(max(deadline, self._heard_at + more * bool(heard)), deadline + 1.0)
        self._owed.append((sent_at, request))
        self._sift()
        return None

    def _sift(self, *, answered: bool = False) -> None:
        """Sort what is no awaited reply: echoes, late replies, another master, garbage."""
        fresh, self._heard = self._heard, b""
        now = self._loop.time()
        while self._owed and now - self._owed[0][0] > LATE_LIMIT + PATIENCE:
            self._owed.popleft()
        if not fresh:
            return
        stray = self._stray + fresh
        for _, request in self._owed:
            self.echoed |= request.frame in stray
            stray = stray.replace(request.frame, b"")
        for _, request in self._owed:
            if span := request.find(stray):
                stray = stray[: span[0]] + stray[span[1] :]
                self.late.append(request)
        # A Modbus device refuses the other protocols' probes. Its own probe will find it.
        for refusal in modbus_refusals(stray):
            stray = stray.replace(refusal, b"")
        if talker := find_master(stray, self._sent):
            raise TalkerError(talker)
        grown = stray[len(self._stray) :]
        if not answered and len(grown.strip(b"\x00\xff")) >= _SHORTEST_REPLY:
            self.garbled.update(request.address for _, request in list(self._owed)[-3:])
        self._stray = stray[-_STRAY_LIMIT:]


class Taps:
    """Gives one tap after another. A transparent gateway's connection serves them all."""

    def __init__(self) -> None:
        """Open nothing yet."""
        self._held: tuple[LineSettings, serialx.BaseSerialTransport] | None = None

    async def open(self, settings: LineSettings) -> Tap:
        """End the last tap and return a new one, or raise `LinkError`."""
        tap = Tap(settings)
        if self._held and not is_tunable(settings):
            tap.transport = self._held[1]
            tap.transport.set_protocol(tap)
        else:
            await self.aclose()
            tap.transport = await open_link(settings, tap)
            self._held = settings, tap.transport
        await tap.settle()
        return tap

    async def aclose(self) -> None:
        """Give up the line."""
        held, self._held = self._held, None
        if held:
            await close_link(*held)


def until_certain(settings: LineSettings) -> float:
    """Return for how long a new connection may be accepted, and yet lead nowhere.

    Any other kind than a transparent gateway's begins with a handshake, which would fail.
    """
    return 0.0 if is_tunable(settings) else until_released(settings)
