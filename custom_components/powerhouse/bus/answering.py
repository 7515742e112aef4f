"""A line on which the device is the master, served from a thread of its own.

A slot lasts some 20 ms, and Home Assistant's loop can stall for ten times that.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Final

from .answerer import Answerer, Dialect
from .errors import NotSentError, Unsent
from .line import Line, Permit, Priority
from .link import LinkState
from .other_host import OtherHost
from .output import can_protect
from .settings import LineSettings
from .signal import Signal
from .statistics import LoggedFrame

OFFER_PERIODS: Final = 5
"""A permit can only be asked on the main loop, so the thread may use it for this long."""


class AnsweringLine(Line):
    """Hands frames to the main loop, and the main loop's frames to the next slot."""

    def __init__(self, settings: LineSettings, dialect: Dialect, *, threaded: bool = True) -> None:
        """Prepare the line. A loop that never stalls can do without the thread."""
        super().__init__(can_protect=can_protect(settings.url))
        self.dialect = dialect
        self.heard: Signal[[LoggedFrame]] = Signal()
        """Every sound frame that has content."""
        self._settings = settings
        self._threaded = threaded
        self._loop = asyncio.get_running_loop()
        self._worker: tuple[asyncio.AbstractEventLoop, Answerer] | None = None
        self._state = LinkState(up=False)
        self._other_host = OtherHost(self, dialect.address)

    async def run(self) -> None:
        """Keep the link open until cancelled."""
        unsubscribe = self.statistics.logged.subscribe(self._note_command)
        try:
            await (self._serve_in_thread() if self._threaded else self._serve())
        finally:
            unsubscribe()

    def _note_command(self, logged: LoggedFrame) -> None:
        if logged.direction != "stray" and self.dialect.is_command(logged.data):
            host = self._other_host
            note = host.note_sent if logged.direction == "sent" else host.hear
            self._on_main(note, logged.data, logged.at)

    async def _serve_in_thread(self) -> None:
        stop: Future[None] = Future()
        thread = threading.Thread(
            target=lambda: asyncio.run(
                self._serve_until(stop), loop_factory=asyncio.SelectorEventLoop
            ),
            name="powerhouse line",
            daemon=True,
        )
        thread.start()
        try:
            await self._loop.create_future()
        finally:
            stop.set_result(None)
            await self._loop.run_in_executor(None, thread.join)

    async def _serve_until(self, stop: Future[None]) -> None:
        serving = asyncio.create_task(self._serve())
        await asyncio.wrap_future(stop)
        serving.cancel()
        with suppress(asyncio.CancelledError):
            await serving

    async def _serve(self) -> None:
        def heard(logged: LoggedFrame) -> None:
            if self.dialect.has_content(logged.data):
                self._on_main(self.heard.emit, logged)

        def changed(state: LinkState) -> None:
            self._on_main(self._link_changed, state)

        answerer = Answerer(self._settings, self.dialect, self.statistics, heard, changed)
        self._worker = (asyncio.get_running_loop(), answerer)
        try:
            await answerer.run()
        finally:
            self._worker = None

    def _link_changed(self, state: LinkState) -> None:
        self._state = state
        super()._link_changed(state)

    def _on_main[*Ts](self, call: Callable[[*Ts], object], *args: *Ts) -> None:
        self._loop.call_soon_threadsafe(call, *args)

    async def offer(self, frame: bytes, label: str, turn: Priority | Permit) -> float:
        """Send a frame once, after a query, and return when it left. Or raise `NotSentError`."""
        window = OFFER_PERIODS * self.dialect.period
        if not isinstance(turn, Permit):
            return await self._offer(frame, label, turn, self._loop.time() + 1.0)
        while not (refusal := turn.refusal(now := self._loop.time())):
            try:
                sent_at = await self._offer(
                    frame, label, turn.priority, min(now + window, turn.send_by)
                )
            except NotSentError as error:
                if error.reason is not Unsent.TOO_LATE:
                    raise
            else:
                turn.sent(sent_at)
                return sent_at
        raise NotSentError(refusal)

    async def _offer(self, frame: bytes, label: str, priority: Priority, expires: float) -> float:
        if not self.up or (worker := self._worker) is None:
            raise NotSentError(Unsent.LINK_DOWN)
        loop, answerer = worker
        offer = answerer.offer(frame, label, priority, expires, self._state)
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(offer, loop))
