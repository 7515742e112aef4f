"""The lockout and maintenance actions."""

import asyncio

import probatio
import pytest
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized

from tests.rig import PTQ, SPEED, Y702, only

from .test_callers import refusal


async def act(rig, action, name, *, user=None, response=False, **data):
    rig.admin = rig.admin or await rig.user()
    return await rig.hass.services.async_call(
        "powerhouse",
        action,
        {"device_id": rig.device_id(name), **data},
        blocking=True,
        context=Context(user_id=(user or rig.admin).id),
        return_response=response,
    )


async def test_a_lockout_has_a_reason_and_lets_only_an_abort_pass(rig, hass):
    await rig.add_line(only(PTQ))
    rig.simulated(PTQ).settings.needs_approval = True
    await rig.command(PTQ, "start")

    await act(rig, "lock_out", PTQ, reason=" 检修 <b> ")
    await rig.reload()
    await rig.set(PTQ, "lockout", True)

    assert hass.states.get(rig.entity_id(PTQ, "lockout")).attributes["reason"] == "检修 <b>"
    assert await refusal(rig.command(PTQ, "approve_close")) == "locked_out"
    await rig.set(PTQ, "abort")
    await rig.set(PTQ, "lockout", False)
    await rig.command(PTQ, "start")
    assert [each.kind for each in rig.simulated(PTQ).commands] == [
        "start",
        "abort",  # by the lockout
        "abort",
        "start",
    ]


async def test_a_lockout_needs_a_reason_and_the_right_to_the_switch(rig):
    await rig.add_line(only(Y702))

    for reason in (" ", "x" * 256):
        with pytest.raises(probatio.Invalid):
            await act(rig, "lock_out", Y702, reason=reason)
    with pytest.raises(Unauthorized):
        await act(
            rig, "lock_out", Y702, reason="Work", user=await rig.user("R", "system-read-only")
        )
    assert rig.state(Y702, "lockout") == "off"


async def maintain(rig, item, value=None, **options):
    await rig.set(SPEED, "armed", True, user=options.get("user"))
    data = {} if value is None else {"value": value}
    return await act(rig, "maintenance", SPEED, item=item, **data, **options)


async def test_maintenance_needs_an_admin_an_arming_and_a_stopped_unit(rig):
    operator = await rig.user("Operator", "system-users")
    await rig.add_line(only(SPEED), data={SPEED: {"operators": [operator.id]}})

    assert await refusal(maintain(rig, "parity", 1)) == "unit_running"
    rig.plant.unit_1.stand_still()
    assert await refusal(maintain(rig, "parity", 1, user=operator)) == "admin_only"
    assert await refusal(act(rig, "maintenance", SPEED, item="parity", value=1)) == "not_armed"
    for value in ("nan", "1e400", "much"):
        assert await refusal(maintain(rig, "parity", value)) == "out_of_range"
    assert await refusal(maintain(rig, "relay_1_threshold", 5)) == "no_such_command"
    assert not rig.simulated(SPEED).commands

    await maintain(rig, "transmitter_high_trim", "１.５")
    calibration = await maintain(rig, "read_calibration", response=True)
    assert calibration["transmitter_high_trim"] == 1.5


async def test_a_new_address_is_followed_unless_it_is_taken(rig):
    entry = await rig.add_line(only(SPEED, Y702))
    rig.plant.unit_1.stand_still()

    assert await refusal(maintain(rig, "address", 1)) == "address_in_use"
    await maintain(rig, "address", "0x10")
    await asyncio.sleep(4)

    assert rig.simulated(SPEED).address == 16
    assert entry.subentries[rig.device(SPEED).id].data["address"] == 16
    assert rig.state(SPEED, "connected") == "on"
