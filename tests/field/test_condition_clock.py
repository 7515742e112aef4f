"""The waits of conditions and triggers do not go by the wall clock."""

from asyncio import sleep

import probatio
import pytest
from homeassistant.helpers import condition

from tests.recording.test_triggers import holds, listen
from tests.rig import SPEED, SPEED_2, Y702, only
from tests.wall_clock import WEEK


@pytest.mark.parametrize("error", [-WEEK, WEEK])
async def test_for_is_true_after_that_long_however_the_clock_is_set(rig, wall, error):
    wall.error = error
    await rig.add_line(only(Y702))
    moves = await listen(rig, "transferred", Y702, ignore_blips=10)
    rig.plant.service.normal.failed = True
    await rig.until(Y702, "source", "standby")
    await rig.set(Y702, "lockout", True)
    await sleep(2)
    wall.error = 0
    await sleep(5)
    for name in ("is_on_standby", "is_locked_out"):
        assert await holds(rig, name, Y702, **{"for": 6})
        assert not await holds(rig, name, Y702, **{"for": 8})
    assert not moves
    await sleep(4)
    assert len(moves) == 1


async def test_for_runs_on_while_a_value_changes_and_begins_again_after_a_silence(rig):
    await rig.add_line(only(SPEED, SPEED_2))
    for frequency in (49, 51, 30):
        rig.plant.unit_1.pin(frequency=frequency)
        await sleep(3)
    assert await holds(rig, "is_running", SPEED, SPEED_2, behavior="all", **{"for": 9})
    assert not await holds(rig, "is_at_rated_speed", SPEED, **{"for": 1})
    rig.simulated(SPEED).powered = False
    await rig.until(SPEED, "connected", "off")
    rig.simulated(SPEED).powered = True
    await sleep(8)
    assert await holds(rig, "is_running", SPEED)
    assert await holds(rig, "is_running", SPEED, SPEED_2, behavior="any", **{"for": 9})
    assert not await holds(rig, "is_running", SPEED, SPEED_2, behavior="all", **{"for": 9})


async def test_a_condition_with_for_asks_to_be_polled_and_a_trigger_has_no_for(rig):
    await rig.add_line(only(Y702), settle=0)
    config = {"condition": "powerhouse.is_on_normal", "target": {"device_id": rig.device_id(Y702)}}
    for options in ({}, {"for": 5}):
        valid = await condition.async_validate_condition_config(
            rig.hass, config | {"options": options}
        )
        checker = await condition.async_from_config(rig.hass, valid)
        assert checker.needs_polling is bool(options)
        checker.async_unload()
    with pytest.raises(probatio.Invalid, match="for"):
        await listen(rig, "transferred", Y702, **{"for": 5})
