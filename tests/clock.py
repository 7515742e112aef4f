"""A time warp for asyncio that keeps real loopback sockets and pseudo-terminals.

Inside `warp`, `loop.time()` moves only when the loop has nothing to do, and then jumps straight
to the next timer. `time.time()` and `time.monotonic()` are not touched.

Time stands still while a `run_in_executor` job is outstanding, so such a job must not wait for a
timer of the loop. It also stands still during a name lookup, unless a test has marked that
thread as `waiting`. Other threads and processes are not waited for at all.
"""

import asyncio
import math
import os
import select
import threading
import time
from contextlib import contextmanager

from custom_components.powerhouse.bus.resolver import THREAD_NAME

# Wide enough that a float the size of a long uptime still reaches the timer it jumped to.
RESOLUTION = 1e-7
FRESH_LOOP_START = 1000.0


def _is_looking_up():
    lookups = (each for each in threading.enumerate() if each.name == THREAD_NAME)
    return any(not getattr(each, "waiting", False) for each in lookups)


class _Warp:
    def __init__(self, loop, start):
        self.now = start
        self.jobs = 0
        self.keys, self.terminals = (), []
        self.loop = loop
        self.real_select = loop._selector.select
        self.real_run_in_executor = loop.run_in_executor

    def time(self):
        return self.now

    def run_in_executor(self, executor, func, *args):
        future = self.real_run_in_executor(executor, func, *args)
        self.jobs += 1
        future.add_done_callback(self.job_done)
        return future

    def job_done(self, _future):
        self.jobs -= 1

    def select(self, timeout):
        looking_up = timeout != 0 and _is_looking_up()
        events = self.real_select(0.001 if looking_up else 0)
        if events or timeout == 0 or looking_up:
            return events
        if self.jobs or timeout is None:
            return self.real_select(None)
        if self.terminal_has_input():
            return self.real_select(0)
        self.now += timeout
        return []

    def terminal_has_input(self):
        """The kernel passes a terminal's bytes on later; polling the terminal hurries them."""
        keys = tuple(self.loop._selector._fd_to_key.values())
        if keys != self.keys:
            self.keys = keys
            self.terminals = [k.fd for k in keys if k.data[0] is not None and os.isatty(k.fd)]
        return bool(self.terminals and select.select(self.terminals, [], [], 0)[0])


@contextmanager
def warp(loop=None, *, start=None):
    """Run a selector loop, by default the running one, on virtual time."""
    loop = loop or asyncio.get_running_loop()
    if isinstance(getattr(loop.time, "__self__", None), _Warp):
        yield
        return
    clock = _Warp(loop, float(math.ceil(loop.time())) if start is None else start)
    resolution = loop._clock_resolution
    slow_callback = loop.slow_callback_duration
    loop.time = clock.time
    loop.run_in_executor = clock.run_in_executor
    loop._selector.select = clock.select
    loop._clock_resolution = RESOLUTION
    # In debug mode the step that enters the warp would be reported as having taken the jump.
    loop.slow_callback_duration = math.inf
    selector = loop._selector
    try:
        yield
    finally:
        # Time never runs backwards: the loop keeps its lead and goes on at the real pace.
        lead = clock.now - time.monotonic()
        loop.time = lambda: time.monotonic() + lead
        loop.run_in_executor = clock.real_run_in_executor
        selector.select = clock.real_select
        loop._clock_resolution = resolution
        loop.slow_callback_duration = slow_callback


def run(coro):
    """Run a coroutine to its end on a fresh warped loop, and return its result."""
    with (
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
        warp(runner.get_loop(), start=FRESH_LOOP_START),
    ):
        return runner.run(coro)
