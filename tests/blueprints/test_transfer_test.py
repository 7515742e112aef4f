"""The scheduled transfer test."""

import time
from asyncio import sleep
from datetime import timedelta
from unittest.mock import patch

import pytest
from homeassistant.core import Context, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from tests.rig import Y702, only

from .conftest import ENTITY

AUTOMATIC = "The switch is in automatic."
NO_SUPPLY = "The load is without supply."
PERMIT = "input_boolean.work_permit"


@pytest.fixture
async def switch(rig, blueprint, request):
    access = getattr(request, "param", "automate")
    rig.hass.states.async_set(PERMIT, "on")
    await rig.add_line(only(Y702), data={Y702: {"access": access, "permissives": [PERMIT]}})
    rig.simulated(Y702).runs_standby_in_manual = False
    rig.hass.services.async_register(
        "test", "set", callback(lambda call: rig.station.run(call.data["scenario"]))
    )
    await blueprint.use(
        "transfer_test",
        transfer_switch=rig.device_id(Y702),
        weekdays=["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
        start_time=(dt_util.now() + timedelta(hours=12)).strftime("%H:%M:%S"),
        start_standby=[{"action": "test.set", "data": {"scenario": "start_standby"}}],
        stop_standby=[{"action": "test.set", "data": {"scenario": "stop_standby"}}],
        monthly=True,
        ready_within=10,
        hold=20,
        cool_down=2,
    )
    return rig.simulated(Y702)


def standing(switch):
    """Return the mode, the position and whether we left the standby set running."""
    mode = "automatic" if switch.automatic else "manual"
    return mode, switch.service.position, switch.service.standby.started_by_hand


async def half_way(rig, blueprint):
    await blueprint.call("trigger")
    await rig.until(Y702, "source", "standby")
    await sleep(3)


async def test_it_passes(rig, blueprint, switch):
    await blueprint.call("trigger")
    await sleep(45)
    [message] = blueprint.messages
    assert message.startswith("The transfer test passed. The load was dark for 1.")
    assert message.endswith(AUTOMATIC)
    assert standing(switch) == ("automatic", "normal", False)
    assert [(each.data["command"], each.event) for each in await rig.records("command")] == [
        (command, "confirmed")
        for command in ("automatic", "close_standby", "close_normal", "automatic")
    ]
    moves = [each for each in await rig.records("event") if each.event.startswith("transfer")]
    assert [each.data["cause"] for each in moves] == ["command", "command"]
    assert await blueprint.alarms() == []
    await blueprint.restart()
    await sleep(10)
    assert len(blueprint.messages) == 1


async def test_a_switch_that_a_person_left_in_manual_stays_so(blueprint, switch):
    switch.automatic = False
    await sleep(1)
    await blueprint.call("trigger")
    await blueprint.restart()
    await sleep(10)
    assert not switch.commands
    assert "skipped" in blueprint.messages[0]


async def test_so_does_one_put_in_manual_while_the_set_starts(blueprint, switch):
    await blueprint.call("trigger")
    await blueprint.restart(lambda: setattr(switch, "automatic", False))
    await sleep(15)
    assert not switch.commands
    assert blueprint.messages == ["The transfer test was interrupted."]


async def test_a_restart_half_way_ends_in_automatic(rig, blueprint, switch):
    await half_way(rig, blueprint)
    await blueprint.restart()
    await sleep(20)
    assert blueprint.messages == [f"The transfer test was interrupted. {AUTOMATIC}"]
    assert standing(switch) == ("automatic", "normal", False)


@pytest.mark.parametrize("restart", [False, True])
async def test_a_lost_link_is_an_alarm_and_the_test_ends_when_it_returns(
    rig, blueprint, switch, restart
):
    await half_way(rig, blueprint)
    rig.wire.faults.cable_pulled = True
    if restart:
        await blueprint.restart()
    await sleep(180)
    [alarm] = await blueprint.alarms()
    assert "may not be in automatic" in alarm
    assert standing(switch) == ("manual", "standby", True)
    rig.wire.faults.cable_pulled = False
    await sleep(20)
    assert standing(switch) == ("automatic", "normal", False)
    assert blueprint.messages == [f"The transfer test was interrupted. {AUTOMATIC}"]


@pytest.mark.parametrize("position", ["none", "normal"])
@pytest.mark.parametrize("restart", [False, True])
async def test_a_person_who_moves_the_switch_keeps_it(rig, blueprint, switch, position, restart):
    def move():
        switch.move(position, rig.hass.loop.time())

    await half_way(rig, blueprint)
    await blueprint.restart(move) if restart else move()
    await sleep(30)
    await blueprint.restart()
    await sleep(10)
    [alarm] = await blueprint.alarms()
    assert "taken over" in alarm
    assert alarm.startswith(NO_SUPPLY) is (position == "none")
    assert standing(switch) == ("manual", position, True)


async def test_a_lockout_half_way_ends_in_an_alarm(rig, blueprint, switch):
    await half_way(rig, blueprint)
    await rig.set(Y702, "lockout", True)
    await sleep(100)
    [alarm] = await blueprint.alarms()
    assert "may not be in automatic" in alarm
    assert standing(switch) == ("manual", "standby", True)


async def test_an_automation_that_is_turned_off_half_way_ends_in_an_alarm(rig, blueprint, switch):
    await half_way(rig, blueprint)
    await blueprint.call("turn_off")
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await sleep(35)
    [alarm] = await blueprint.alarms()
    assert "never finished" in alarm


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (lambda switch: setattr(switch.service.standby, "failed", True), "did not come up"),
        (lambda switch: setattr(switch, "stuck", True), "did not move to standby"),
    ],
)
async def test_a_failure_is_an_alarm_and_ends_in_automatic(blueprint, switch, fault, told):
    fault(switch)
    await blueprint.call("trigger")
    await sleep(45)
    [alarm] = await blueprint.alarms()
    assert told in alarm
    assert standing(switch) == ("automatic", "normal", False)


async def test_a_set_that_dies_under_load_ends_the_test_at_once(rig, blueprint, switch):
    await half_way(rig, blueprint)
    switch.service.standby.failed = True
    assert await rig.until(Y702, "source", "normal") < 3
    await sleep(10)
    assert "lost under load" in (await blueprint.alarms())[0]
    assert standing(switch) == ("automatic", "normal", False)


async def test_an_outage_during_the_test_keeps_the_set_running(rig, blueprint, switch):
    await half_way(rig, blueprint)
    rig.station.run("grid_outage")
    await sleep(25)
    assert standing(switch) == ("automatic", "standby", True)
    await blueprint.restart()
    await sleep(20)
    assert standing(switch) == ("automatic", "normal", False)
    [message] = blueprint.messages
    assert "the normal source failed" in message


@pytest.mark.parametrize("switch", ["operate", "monitor"], indirect=True)
async def test_it_needs_access_for_automations(blueprint, switch):
    await blueprint.call("trigger")
    await sleep(1)
    assert not switch.commands
    assert "not carried out" in (await blueprint.alarms())[0]
    assert standing(switch) == ("automatic", "normal", False)


@pytest.mark.parametrize(("day", "runs"), [(7, True), (8, False)])
async def test_a_monthly_test_runs_in_the_first_week(blueprint, switch, day, runs):
    with patch.object(dt_util, "now", return_value=dt_util.now().replace(day=day)):
        await blueprint.call("trigger", skip_condition=False)
    assert blueprint.running is runs


async def test_a_permissive_that_is_off_keeps_the_set_from_starting(rig, blueprint, switch):
    rig.hass.states.async_set(PERMIT, "off")
    await blueprint.call("trigger")
    assert standing(switch) == ("automatic", "normal", False)
    assert "skipped" in blueprint.messages[0]
    assert "work permit is off" in blueprint.messages[0]


async def test_a_lockout_while_the_set_starts_ends_the_test(rig, blueprint, switch):
    await blueprint.call("trigger")
    await rig.set(Y702, "lockout", True)
    await sleep(8)
    assert standing(switch) == ("automatic", "normal", False)
    assert "has locked this device out" in blueprint.messages[0]
    assert await blueprint.alarms() == []


async def test_a_breaker_that_drops_before_its_source_is_flagged(rig, blueprint, switch):
    await half_way(rig, blueprint)
    switch.move("none", rig.hass.loop.time())
    await sleep(0.5)
    switch.service.standby.failed = True
    assert await rig.until(Y702, "source", "normal", 5) < 3
    await sleep(5)
    assert "lost under load" in (await blueprint.alarms())[0]
    assert standing(switch) == ("automatic", "normal", False)


@pytest.mark.parametrize("how", ["command", "panel", "unseen"])
async def test_a_person_who_opens_both_and_stops_the_set_keeps_the_switch(
    rig, blueprint, switch, how
):
    await half_way(rig, blueprint)
    if how == "unseen":
        rig.wire.faults.cable_pulled = True
        await rig.until(Y702, "source", "unavailable")
    if how == "command":
        await rig.command(Y702, "open_both")
    else:
        switch.move("none", rig.hass.loop.time())
    await sleep(5 if how == "panel" else 0.5)
    switch.service.standby.failed = True
    rig.wire.faults.cable_pulled = False
    await sleep(12)
    assert standing(switch)[:2] == ("manual", "none")
    [alarm] = await blueprint.alarms()
    assert alarm.startswith(f"{NO_SUPPLY} The transfer test ended early, since someone")


async def test_a_short_loss_of_the_link_does_not_spoil_the_test(rig, blueprint, switch):
    await half_way(rig, blueprint)
    rig.wire.faults.cable_pulled = True
    await rig.until(Y702, "source", "unavailable")
    rig.wire.faults.cable_pulled = False
    await sleep(20)
    assert blueprint.messages[0].startswith("The transfer test passed.")


async def test_an_edit_before_manual_mode_shows_ends_in_automatic(rig, blueprint, switch):
    switch.show_delay = 2
    await blueprint.call("trigger")
    while switch.automatic:  # noqa: ASYNC110
        await sleep(0.1)
    await blueprint.edit()
    await sleep(30)
    assert standing(switch) == ("automatic", "normal", False)


async def test_an_automation_that_is_turned_on_again_finishes(rig, blueprint, switch):
    await half_way(rig, blueprint)
    await blueprint.turn_off_and_on()
    await sleep(8)
    assert standing(switch) == ("automatic", "normal", False)


async def test_a_set_that_is_left_running_is_an_alarm(rig, blueprint, switch):
    await blueprint.keep_note(Y702, {"stage": "finishing"})
    await blueprint.edit(cool_down=60)
    await blueprint.delete()
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await sleep(35)
    [alarm] = await blueprint.alarms()
    assert "may still be running" in alarm


async def test_so_is_one_that_does_not_stop(rig, blueprint, switch):
    @callback
    def fail(_):
        raise HomeAssistantError

    rig.hass.services.async_register("test", "fail", fail)
    await blueprint.keep_note(Y702, {"stage": "starting", "until": time.time() + 3600})
    await blueprint.edit(stop_standby=[{"action": "test.fail"}])
    await sleep(3)
    [alarm] = await blueprint.alarms()
    assert "may still be running" in alarm


@pytest.mark.parametrize("by_hand", [False, True], ids=["automation", "same_person"])
async def test_an_old_note_does_not_undo_a_later_command(rig, blueprint, switch, by_hand):
    rig.admin = await rig.user()
    context = Context(user_id=rig.admin.id if by_hand else None)
    await rig.hass.services.async_call(
        "automation", "trigger", {"entity_id": ENTITY}, context=context
    )
    await rig.until(Y702, "source", "standby")
    await sleep(3)
    await blueprint.turn_off()
    await rig.command(Y702, "close_normal")
    await rig.command(Y702, "close_standby")
    await blueprint.restart(seconds=0)
    await sleep(5)
    assert standing(switch) == ("manual", "standby", True)
    assert "taken over" in (await blueprint.alarms())[0]


async def test_nor_does_it_stop_the_set_of_a_person_in_manual(rig, blueprint, switch):
    rig.station.run("start_standby")
    await blueprint.keep_note(Y702, {"stage": "finishing"})
    rig.admin = await rig.user()
    await rig.command(Y702, "automatic", False)
    await blueprint.turn_off_and_on()
    await sleep(3)
    assert standing(switch) == ("manual", "normal", True)
    [alarm] = await blueprint.alarms()
    assert "may still be running" in alarm


async def test_a_full_list_of_alarms_hides_nothing(rig, blueprint, switch):
    await blueprint.fill_alarms(Y702)
    await half_way(rig, blueprint)
    switch.move("normal", rig.hass.loop.time())
    await sleep(5)
    assert "may not be in automatic" in (await blueprint.alarms())[0]
