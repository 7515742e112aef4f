"""A simulated wire for the scan, with no Home Assistant."""

import asyncio
from contextlib import asynccontextmanager, contextmanager

from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.simulator import SimulatedStation
from custom_components.powerhouse.simulator.wire.faults import Reply

from ..clock import warp

READ = bytes.fromhex("09 03 00 00 00 02 C5 43")


@asynccontextmanager
async def bench(*roster, path=None, **options):
    """Yield a station, and the settings of a gateway to it, or with `path` of a serial port."""
    asyncio.get_running_loop().set_debug(False)
    with warp():
        async with SimulatedStation(roster=roster, **options) as station:
            url = (
                await station.wire.serve_pty(path) if path else f"socket://127.0.0.1:{station.port}"
            )
            yield station, LineSettings(url)


@contextmanager
def other_master(station, frame=READ, after=0.0):
    """Let the host hear someone else's request once a second."""

    async def poll():
        await asyncio.sleep(after)
        while True:
            station.wire.adapters.deliver(Reply(b"", frame))
            await asyncio.sleep(1)

    task = asyncio.create_task(poll())
    try:
        yield
    finally:
        task.cancel()
