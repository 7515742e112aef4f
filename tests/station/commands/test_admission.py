"""Who may command, and select before operate."""

import asyncio

import pytest

from custom_components.powerhouse.station.callers import Access
from custom_components.powerhouse.station.commands import Check, CommandError

from .support import (
    ADMIN,
    AUTOMATION,
    DONE,
    OPERATOR,
    STRANGER,
    UNCHANGED,
    dzzb5,
    nhr,
    ptq,
    until,
    y702,
)


def arming_refusal(yard, caller, *selection):
    with pytest.raises(CommandError) as refusal:
        yard.commands.arm(yard.device, caller, *selection)
    assert yard.events[-1].type == "refused"
    return refusal.value.cause


@pytest.mark.parametrize(
    ("access", "caller", "cause"),
    [
        (Access.MONITOR, ADMIN, "monitor_only"),
        (Access.MONITOR, OPERATOR, "monitor_only"),
        (Access.MONITOR, AUTOMATION, "monitor_only"),
        (Access.OPERATE, AUTOMATION, "no_automations"),
        (Access.OPERATE, STRANGER, "not_an_operator"),
        (Access.AUTOMATE, STRANGER, "not_an_operator"),
    ],
)
async def test_whoever_is_not_admitted_can_command_nothing(yard, access, caller, cause):
    await yard.add(dzzb5(in_service=True))
    yard.device.access = access

    assert arming_refusal(yard, caller) == cause
    assert await yard.press("auto_voltage", True, by=caller) == f"refused {cause}"
    assert await yard.press("in_service", False, by=caller) == f"refused {cause}"
    with pytest.raises(CommandError, match=cause):
        yard.commands.disarm(yard.device, caller)
    assert yard.taken == []


@pytest.mark.parametrize(
    ("access", "caller"),
    [(Access.OPERATE, ADMIN), (Access.OPERATE, OPERATOR), (Access.AUTOMATE, AUTOMATION)],
)
async def test_only_admins_change_settings(yard, access, caller):
    await yard.add(y702())
    yard.device.access = access

    assert await yard.command("open_both", by=caller) == DONE
    setting = await yard.command("priority", "standby", by=caller)

    assert setting == (DONE if caller is ADMIN else "refused admin_only")
    assert yard.simulated.normal_priority is (caller is not ADMIN)


async def test_an_arming_is_needed_and_is_spent_by_one_attempt(yard):
    await yard.add(y702())

    assert await yard.press("open_both") == "refused not_armed"
    assert await yard.command("close_standby") == DONE
    assert await yard.press("open_both") == "refused not_armed"
    assert await yard.command("priority", "neither") == "refused not_an_option"
    assert await yard.press("open_both") == "refused not_armed"
    assert await yard.command("explode") == "refused no_such_command"
    assert await yard.press("open_both") == "refused not_armed"
    assert yard.taken == ["close_standby"]


@pytest.mark.parametrize(("wait", "ending"), [(29.9, DONE), (30.01, "refused not_armed")])
async def test_an_arming_lasts_thirty_seconds_from_the_last_time(yard, wait, ending):
    await yard.add(nhr())
    shown = []
    yard.device.subscribe_guards(lambda: shown.append(yard.device.arming.owner))
    yard.commands.arm(yard.device, ADMIN)
    await asyncio.sleep(2)
    yard.commands.arm(yard.device, ADMIN)

    await asyncio.sleep(wait)

    assert shown[-1] == (ADMIN if ending == DONE else None)
    assert await yard.press("pole_pairs", 8) == ending


async def test_an_arming_ends_on_time_though_the_loop_has_stalled(yard):
    await yard.add(y702())
    yard.commands.arm(yard.device, ADMIN)
    asyncio.get_running_loop().time.__self__.now += 31

    assert await yard.press("open_both") == "refused not_armed"


async def test_an_arming_belongs_to_whoever_set_it(yard):
    await yard.add(y702())
    yard.commands.arm(yard.device, OPERATOR)

    assert arming_refusal(yard, ADMIN) == "armed_by_other"
    assert await yard.press("open_both") == "refused armed_by_other"
    assert await yard.press("open_both", by=STRANGER) == "refused not_an_operator"
    assert yard.taken == []
    assert await yard.press("open_both", by=OPERATOR) == DONE


async def test_any_operator_may_end_an_arming(yard):
    await yard.add(y702())
    yard.commands.arm(yard.device, ADMIN)

    yard.commands.disarm(yard.device, OPERATOR)

    assert await yard.press("open_both") == "refused not_armed"


async def test_a_selection_is_for_one_command_and_value(yard):
    await yard.add(nhr())

    assert arming_refusal(yard, ADMIN, "pole_pairs", 0) == "out_of_range"
    for pressed in (("pole_pairs", 9), ("rated_speed", 8)):
        yard.commands.arm(yard.device, ADMIN, "pole_pairs", 8)
        assert await yard.press(*pressed) == "refused other_selection"
    assert yard.taken == []
    yard.commands.arm(yard.device, ADMIN, "pole_pairs", 8.0)
    assert await yard.press("pole_pairs", 8) == DONE


@pytest.mark.parametrize("loss", ["connection", "device"])
async def test_an_arming_does_not_outlive_the_link(yard, loss):
    await yard.add(y702())
    yard.commands.arm(yard.device, ADMIN)

    if loss == "connection":
        yard.wire.adapters.drop_connections()
    else:
        yard.faults.cable_pulled = True
    await until(lambda: not yard.device.reading.connected)
    assert arming_refusal(yard, ADMIN) == "not_connected"
    yard.faults.clear()
    await asyncio.sleep(8)

    assert await yard.press("open_both") == "refused not_armed"


async def test_one_command_at_a_time(yard):
    await yard.add(y702())
    first = await yard.begin("close_standby")

    assert await yard.command("open_both") == "refused busy"
    assert await first == DONE
    assert yard.taken == ["close_standby"]


async def test_the_next_command_may_follow_the_event_of_the_last(yard):
    await yard.add(y702())
    following = []

    def follow(_event):
        stop()
        following.append(asyncio.create_task(yard.command("close_normal")))

    stop = yard.device.subscribe_events(follow)
    await yard.command("open_both")

    assert await following[0] == DONE


async def test_a_preview_lists_the_conditions_and_spends_nothing(yard):
    await yard.add(y702(automatic=True))
    yard.commands.arm(yard.device, ADMIN)

    checks = yard.commands.preview(yard.device, "close_standby", None, STRANGER)

    unmet = [check.code for check in checks if not check.met]
    assert unmet == ["not_an_operator", "not_manual", "standby_unhealthy"]
    assert (yard.device.arming.owner, yard.events) == (ADMIN, [])


async def test_a_stop_passes_every_guard_but_who(yard):
    await yard.add(dzzb5(in_service=True))
    await yard.lock_out()
    yard.commands.arm(yard.device, ADMIN)
    yard.device.permissives = lambda: [Check("permissive_off", met=False)]
    unnamed = [Check("not_named", met=False)]

    assert await yard.press("in_service", False, by=OPERATOR, conditions=unnamed) == DONE
    assert yard.simulated.in_service is False
    assert yard.device.arming.owner is None
    assert await yard.press("in_service", False) == UNCHANGED
    assert yard.taken == ["in_service", "leave_parameter_mode"]


async def test_the_owner_may_choose_a_channel_after_arming(yard):
    await yard.add(ptq())
    yard.commands.arm(yard.device, ADMIN)

    assert await yard.press("channel", "2") == DONE
    assert yard.taken == []
    assert await yard.press("start") == DONE
    assert yard.simulated.selected == 1


@pytest.mark.parametrize(("chooser", "selection"), [(OPERATOR, ()), (ADMIN, ("start",))])
async def test_any_other_choice_ends_the_arming(yard, chooser, selection):
    await yard.add(ptq())
    yard.commands.arm(yard.device, ADMIN, *selection)

    assert await yard.press("channel", "2", by=chooser) == DONE
    assert await yard.press("start") == "refused not_armed"


async def test_a_channel_changed_at_the_panel_is_not_the_one_that_was_meant(yard):
    await yard.add(ptq())
    yard.commands.arm(yard.device, ADMIN)
    yard.simulated.selected = 1

    assert await yard.press("start") == "refused choice_changed"
    assert yard.taken == []


async def test_maintenance_and_the_other_commands_have_separate_doors(yard):
    await yard.add(nhr())
    yard.plant.unit_1.stand_still()

    assert await yard.command("address", 9) == "refused no_such_command"
    assert await yard.command("pole_pairs", 8, maintenance=True) == "refused no_such_command"
    assert arming_refusal(yard, ADMIN, "address", 9) == "no_such_command"
    assert yard.taken == []
