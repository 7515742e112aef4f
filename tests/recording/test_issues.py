"""Repairs about a breaker's closing time."""

from asyncio import sleep

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.recording.keys import RECORDERS
from custom_components.powerhouse.station.records import BreakerHistory
from tests.rig import DZZB5, Y702, only


@pytest.fixture(autouse=True)
async def line(rig):
    await rig.add_line(only(DZZB5, Y702))


def repairs(rig):
    return {
        issue.translation_key: issue.translation_placeholders
        for issue in ir.async_get(rig.hass).issues.values()
        if issue.translation_key in BreakerHistory.codes
    }


async def measured(rig, *times):
    """Add to the history directly, where real closes would only take longer."""
    history = BreakerHistory(rig.hass.data[RECORDERS][rig.device(DZZB5).id].memory)
    for each in times:
        history.add(each)
    await sleep(0.1)


async def test_three_closes_that_agree_suggest_a_lead_time_until_it_is_set(rig):
    rig.station.run("slow_breaker")
    rig.simulated(DZZB5).in_service = True
    for closes in "123":
        assert repairs(rig) == {}
        rig.plant.unit_1.run_at_no_load()
        rig.plant.unit_1.frequency_setpoint = 50.17
        rig.simulated(DZZB5).power_cycle()
        await rig.until(DZZB5, "closes", closes)
        await sleep(2)
    await rig.reload()
    assert repairs(rig) == {
        "lead_time_off": {
            "name": "Unit 1 synchronizer",
            "device": "Unit 1 synchronizer",
            "breaker_time": "150",
            "lead_time": "110",
            "suggested": "150",
        }
    }
    rig.simulated(DZZB5).power_cycle()
    await rig.command(DZZB5, "lead_time", 150)
    await sleep(1)
    assert repairs(rig) == {}


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((120, 120, 120), set()),
        ((150, 110, 190), set()),
        ((110, 110, 110, 200), set()),
        ((110, 150, 190, 230), {"breaker_slower"}),
        ((110, 110, 140, 150, 140), {"breaker_slower", "lead_time_off"}),
        ((110, 150, 150, 150, 110, 110), set()),
        ((340, 340, 350), {"lead_time_out_of_reach"}),
    ],
)
async def test_what_the_history_says(rig, times, expected):
    for each in times:
        await measured(rig, each)
    assert set(repairs(rig)) == expected


@pytest.mark.parametrize("removed", ["device", "line"])
async def test_they_go_with_the_device(rig, removed):
    entries = rig.hass.config_entries
    await measured(rig, 110, 150, 150, 150)
    entries.async_remove_subentry(rig.entry, rig.device(Y702).id)
    await sleep(4)
    assert len(repairs(rig)) == 2
    if removed == "device":
        entries.async_remove_subentry(rig.entry, rig.device(DZZB5).id)
    else:
        await entries.async_remove(rig.entry.entry_id)
    await sleep(4)
    assert repairs(rig) == {}
