import asyncio

import pytest

from custom_components.powerhouse.simulator import ROSTER, Jitter, SimulatedStation
from tests.clock import warp

from .host import Host


@pytest.fixture
async def line(socket_enabled):
    """Start a station on the warped clock, and return a host that is connected to it."""
    hosts = []

    async def start(*roster, **options):
        station = SimulatedStation(roster=roster or ROSTER, **{"jitter": Jitter.none(), **options})
        await station.start()
        hosts.append(await Host.connect(station))
        return hosts[-1]

    with warp(asyncio.get_running_loop()):
        yield start
        for host in hosts:
            host.transport.close()
            await host.station.stop()
