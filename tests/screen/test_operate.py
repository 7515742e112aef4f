"""Select, cancel and execute, as a card sends them."""

import asyncio

import pytest

from tests.rig import DZZB5, PTQ, Y702, only

from .conftest import RefusedError

MANUAL = {"command": "automatic", "value": False}


@pytest.fixture
async def switch(rig):
    await rig.add_line(only(Y702))
    return {"device_id": rig.device_id(Y702)}


def unmet(answer):
    return [check["code"] for check in answer["checks"] if not check["met"]]


async def test_two_steps_make_one_command(rig, view, switch):
    viewer = await view()
    selected = await viewer.call("select", **switch, **MANUAL)
    assert selected["checks"]
    assert (unmet(selected), selected["refusal"]) == ([], None)
    assert (rig.state(Y702, "armed"), rig.state(Y702, "automatic")) == ("on", "on")

    assert (await viewer.call("execute", **switch, **MANUAL))["outcome"] == "confirmed"
    assert (rig.state(Y702, "armed"), rig.state(Y702, "automatic")) == ("off", "off")
    assert (await rig.records("command"))[-1].data["user"] == "Admin"


async def test_a_preview_arms_nothing(rig, view, switch):
    viewer = await view()
    assert unmet(await viewer.call("preview", **switch, command="open_both")) == ["not_manual"]
    assert (await viewer.call("execute", **switch, **MANUAL))["cause"] == "not_armed"


async def test_a_selection_is_for_that_command_alone(rig, view, switch):
    viewer = await view()
    await viewer.call("select", **switch, command="open_both")
    assert (await viewer.call("execute", **switch, **MANUAL))["cause"] == "other_selection"
    assert rig.state(Y702, "automatic") == "on"


async def test_a_refusal_quotes_the_reading(rig, view):
    await rig.add_line(only(DZZB5))
    viewer = await view()
    close = {"device_id": rig.device_id(DZZB5), "command": "no_voltage_close"}
    assert "system_not_dead" in unmet(await viewer.call("select", **close))
    assert await viewer.call("execute", **close) == {
        "outcome": "refused",
        "cause": "system_not_dead",
        "values": {"voltage": 100, "limit": 30},
    }


async def test_abort_needs_no_selection(rig, view):
    await rig.add_line(only(PTQ))
    await rig.command(PTQ, "start")
    answer = await (await view()).call("execute", device_id=rig.device_id(PTQ), command="abort")
    assert answer["outcome"] == "confirmed"


async def test_cancel_ends_only_ones_own_selection(rig, view, switch):
    first, second = await view(), await view(await rig.user("Other"))
    await first.call("select", **switch, **MANUAL)
    refusal = (await second.call("select", **switch, **MANUAL))["refusal"]
    assert (refusal["cause"], refusal["values"]) == ("armed_by_other", {"user": "Admin"})
    await second.call("cancel", **switch)
    assert rig.state(Y702, "armed") == "on"
    await first.call("cancel", **switch)
    assert rig.state(Y702, "armed") == "off"


async def test_a_selection_runs_out(view, switch):
    viewer = await view()
    await viewer.call("select", **switch, **MANUAL)
    await asyncio.sleep(31)
    assert (await viewer.call("execute", **switch, **MANUAL))["cause"] == "not_armed"


async def test_a_user_who_is_no_operator_is_told_so(rig, view, switch):
    viewer = await view(await rig.user("Visitor", "system-users"))
    selected = await viewer.call("select", **switch, **MANUAL)
    assert unmet(selected) == [selected["refusal"]["cause"]] == ["not_an_operator"]


@pytest.mark.parametrize("step", ["preview", "select", "execute"])
async def test_each_step_needs_control_of_the_commands_entity(rig, view, switch, step):
    entities = {rig.entity_id(Y702, key): True for key in ("armed", "open_both")}
    viewer = await view(entities=entities | {rig.entity_id(Y702, "automatic"): {"read": True}})
    with pytest.raises(RefusedError, match="unauthorized"):
        await viewer.call(step, **switch, **MANUAL)
    assert await viewer.call(step, **switch, command="open_both")


async def test_selecting_needs_control_of_armed_too(rig, view, switch):
    viewer = await view(entities={rig.entity_id(Y702, "automatic"): True})
    with pytest.raises(RefusedError, match="unauthorized"):
        await viewer.call("select", **switch, **MANUAL)
    with pytest.raises(RefusedError, match="unauthorized"):
        await viewer.call("cancel", **switch)


async def test_checks_quote_no_reading_that_the_user_may_not_see(rig, view, switch):
    viewer = await view(entities={rig.entity_id(Y702, "close_normal"): True})
    checks = (await viewer.call("preview", **switch, command="close_normal"))["checks"]
    assert {check["code"]: check["values"] for check in checks}["normal_unhealthy"] == {}


@pytest.mark.parametrize("step", ["preview", "select"])
async def test_an_unknown_command_is_named(rig, view, switch, step):
    refusal = (await (await view()).call(step, **switch, command="explode"))["refusal"]
    assert (refusal["cause"], refusal["values"]) == ("no_such_command", {"command": "explode"})
    assert rig.state(Y702, "armed") == "off"


@pytest.mark.parametrize("value", [[1], {"a": 1}, "x" * 65])
async def test_a_malformed_value_is_refused(view, switch, value):
    with pytest.raises(RefusedError, match="invalid_format"):
        await (await view()).call("execute", **switch, command="automatic", value=value)


async def test_a_line_that_is_down_is_a_translated_error(rig, hass, view, switch):
    await hass.config_entries.async_unload(rig.entry.entry_id)
    with pytest.raises(RefusedError) as refused:
        await (await view()).call("select", **switch, **MANUAL)
    assert refused.value.error["translation_key"] == "no_such_device"
