"""A blueprint and our own actions, run with "Run actions" by users who are not admins."""

from asyncio import sleep

from tests.commands.support import automations, call, outcomes, user_of
from tests.rig import Y702, only

from .conftest import ENTITY


async def test_only_an_operator_runs_the_transfer_test(rig, blueprint):
    operator, other = [await rig.user(name, "system-users") for name in ("Operator", "Other")]
    await rig.add_line(only(Y702), data={Y702: {"operators": [operator.id]}})
    rig.simulated(Y702).runs_standby_in_manual = False
    started = []

    async def start(_call):
        started.append(rig.station.run("start_standby"))

    rig.hass.services.async_register("test", "start", start)
    await blueprint.use(
        "transfer_test",
        transfer_switch=rig.device_id(Y702),
        start_standby=[{"action": "test.start"}],
        hold=5,
        cool_down=0,
    )

    await call(rig, "automation.trigger", other, entity_id=ENTITY)
    assert not started
    assert not rig.simulated(Y702).commands

    await call(rig, "automation.trigger", operator, entity_id=ENTITY)
    assert blueprint.messages[-1].startswith("The transfer test passed.")
    assert await outcomes(rig) == [("Operator", "done")] * 4


async def test_notes_and_lockouts_need_the_users_own_rights(rig, hass):
    rig.admin, visitor = await rig.user(), user_of(hass, "automation")
    await rig.add_line(only(Y702), data={Y702: {"operators": [visitor.id]}})
    device = {"device_id": rig.device_id(Y702)}
    note = device | {"name": "a", "value": 1, "alarm_after": 1, "alarm_text": "Left"}
    await automations(
        hass,
        note={"action": "powerhouse.keep_note", "data": note},
        lock={"action": "powerhouse.lock_out", "data": device | {"reason": "Work"}},
    )

    for name in ("note", "lock"):
        await call(rig, "automation.trigger", visitor, entity_id=f"automation.{name}")
    await sleep(2)

    assert rig.state(Y702, "lockout") == "off"
    assert not await rig.records("alarm")
