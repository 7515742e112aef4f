import asyncio
import time

from tests.clock import FRESH_LOOP_START, run, warp

from .host import now


def test_a_fresh_loop_jumps_to_its_timers():
    async def sleep_a_day():
        await asyncio.sleep(86400)
        return now()

    assert run(sleep_a_day()) == FRESH_LOOP_START + 86400


async def test_time_stands_still_for_an_executor_job():
    with warp():
        before = now()
        await asyncio.wait_for(asyncio.to_thread(time.sleep, 0.05), 0.001)
        assert now() == before


async def test_time_does_not_run_backwards_after_the_warp():
    with warp():
        await asyncio.sleep(3600)
        inside = now()
    await asyncio.sleep(0.001)
    assert now() > inside


async def test_home_assistants_own_loop_can_be_warped(hass):
    with warp(hass.loop):
        before = hass.loop.time()
        assert await hass.async_add_executor_job(sum, [1, 2]) == 3
        await asyncio.sleep(3600)
        assert hass.loop.time() - before >= 3600
