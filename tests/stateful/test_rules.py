"""The whole command path under random sequences of steps. A seed always takes the same steps.

To look further, set POWERHOUSE_SEEDS to a range such as 100:200.
"""

import asyncio
import os
from random import Random

import pytest

from tests.clock import warp
from tests.station.commands.support import dzzb5, ptq, y702

from .site import Site
from .steps import Steps
from .truth import Truth

SEEDS = range(*map(int, os.environ.get("POWERHOUSE_SEEDS", "0:3").split(":")))
STEPS = 45


@pytest.mark.parametrize("seed", SEEDS)
async def test_the_rules_hold_in_the_plant(seed, tmp_path, socket_enabled, hass_storage):
    roster = (y702(), dzzb5(("vendor", "modbus")[seed % 2]), ptq(("rtu", "rtu", "ascii")[seed % 3]))
    asyncio.get_running_loop().set_debug(False)
    with warp():
        async with Site(tmp_path, roster) as site:
            site.simulated("ptq").settings.needs_approval = True
            await site.boot()
            truth = Truth(site)
            truth.up_since = truth.sound_since = truth.now()
            steps = Steps(site, truth, Random(seed))
            for given in steps.sequence(STEPS):
                if not truth.broken:
                    await steps.take_any(given)
            await steps.take(steps.leave_without_supply)
            site.plant.unwatch(truth.tick)
        await asyncio.sleep(15)
        await asyncio.gather(*steps.calls)

    print(*steps.log, truth.seen, sep="\n")  # noqa: T201
    assert not truth.broken, truth.broken[0]
    assert truth.seen["confirmed"], "too little went out to prove anything"
