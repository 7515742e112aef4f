"""Simulated stations in a process of their own, so that they cost Home Assistant nothing.

Both processes read one monotonic clock, so their times can be subtracted.
"""

import asyncio
import multiprocessing
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from multiprocessing.connection import Connection
from typing import Any, Concatenate

from custom_components.powerhouse.simulator import Entry, SimulatedStation

type Stations = dict[int, SimulatedStation]

SWITCH = Entry("switch", "y702", 1)
MONITOR = Entry("monitor", "nhr3800", 2, unit=1)
PAIR = (SWITCH, MONITOR)


async def _receive(pipe: Connection) -> Any:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(pipe.fileno(), ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(pipe.fileno())
    return pipe.recv()


def _serve(pipe: Connection) -> None:
    async def serve() -> None:
        stations: Stations = {}
        while True:
            work, arguments = await _receive(pipe)
            pipe.send(await work(stations, *arguments))

    asyncio.run(serve())


class Plants:
    """Runs module-level functions in the simulator's process. Stations go by their port."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._turn = asyncio.Lock()

    async def do[**P, T](
        self, work: Callable[Concatenate[Stations, P], Awaitable[T]], *args: P.args, **_: P.kwargs
    ) -> T:
        """Return what the function returns there."""
        async with self._turn:
            self._pipe.send((work, args))
            return await _receive(self._pipe)


@asynccontextmanager
async def simulator_process() -> AsyncIterator[Plants]:
    """Start the process, and end it afterwards."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    try:
        yield Plants(ours)
    finally:
        process.kill()


async def build(stations: Stations, roster: tuple[Entry, ...]) -> int:
    """Start a station on a line of 9600 baud with 5 ms of turnaround, and return its port."""
    station = SimulatedStation(len(stations), roster=roster)
    station.plant.jitter.pt_voltage = 1.0
    await station.start()
    stations[station.port] = station
    return station.port


async def move_breaker(stations: Stations, port: int, closed: bool) -> float:
    """Move the normal breaker, and return when."""
    stations[port].plant.service.pin(normal_closed=closed, standby_closed=False)
    return asyncio.get_running_loop().time()


async def set_voltages(stations: Stations, port: int, volts: tuple[int, ...]) -> float:
    """Hold the normal source's voltages, and return when."""
    stations[port].plant.service.normal.pin(voltages=volts)
    return asyncio.get_running_loop().time()


async def power(stations: Stations, port: int, key: str, on: bool) -> float:
    """Switch a device on or off, and return when."""
    stations[port].devices[key].powered = on
    return asyncio.get_running_loop().time()


async def requests(stations: Stations, port: int, since: float) -> list[tuple[float, bytes]]:
    """Return what the host has sent, each with the time of its first byte."""
    log = stations[port].wire.log
    return [(each.time, each.data) for each in log if each.sender == "host" and each.time >= since]
