"""Late frames and frames with two meanings, from an entity in Home Assistant to the plant."""

from asyncio import sleep

import pytest
from homeassistant.exceptions import HomeAssistantError

from tests.rig import DZZB5, PTQ, Y702, only
from tests.station.commands.test_open_commands import hold_back

from .test_callers import refusal


async def test_a_late_effect_is_linked_to_its_command(rig):
    await rig.add_line(only(Y702))
    rig.station.run("start_standby")
    await rig.until(Y702, "standby_problem", "off")
    await rig.command(Y702, "automatic", False)
    hold_back(rig.simulated(Y702), bytes.fromhex("01050002"), 20)

    with pytest.raises(HomeAssistantError):
        await rig.command(Y702, "close_standby")
    await rig.until(Y702, "source", "standby")
    await sleep(2)

    command = (await rig.records("command"))[-1]
    [effect] = [each for each in await rig.records("event") if each.event == "command.late_effect"]
    assert (command.event, command.data["late_effect"]) == ("unknown", effect.time)
    assert effect.data["command_id"] == command.id


async def test_a_close_of_unknown_outcome_is_not_sent_again_for_thirty_seconds(rig):
    await rig.add_line(only(DZZB5))
    rig.station.run("dead_bus")
    rig.simulated(DZZB5).in_service = rig.plant.unit_1.breaker.stuck = True
    await rig.until(DZZB5, "no_voltage_ready", "on")
    with pytest.raises(HomeAssistantError, match="no feedback from the breaker"):
        await rig.command(DZZB5, "no_voltage_close")
    rig.plant.unit_1.breaker.stuck = False
    rig.simulated(DZZB5).power_cycle()

    await sleep(25)
    assert await refusal(rig.command(DZZB5, "no_voltage_close")) == "other_close"
    await sleep(6)
    await rig.command(DZZB5, "no_voltage_close")

    assert len(rig.plant.closes) == 1


async def test_a_setting_whose_last_frame_can_allow_a_close_counts_as_a_close(rig):
    await rig.add_line(only(DZZB5, PTQ))
    rig.station.run("dead_bus")
    rig.plant.unit_2.breaker.stuck = True
    await rig.until(PTQ, "no_voltage_ready", "on")
    hold_back(rig.simulated(PTQ), bytes.fromhex("040304"), 15)
    with pytest.raises(HomeAssistantError):
        await rig.command(PTQ, "no_voltage_close")

    assert await refusal(rig.command(DZZB5, "lead_time", 200)) == "other_close"

    assert not rig.simulated(DZZB5).commands
    await sleep(35)
    await rig.command(DZZB5, "lead_time", 200)
    assert rig.simulated(DZZB5).lead_time == pytest.approx(0.2)
