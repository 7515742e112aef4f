"""Starting a synchronizer when its unit reaches rated speed."""

from asyncio import sleep

import pytest

from tests.rig import DZZB5, PTQ, SPEED, SPEED_2, only


@pytest.fixture(params=[(DZZB5, SPEED), (PTQ, SPEED_2)], ids=["dzzb5", "ptq2000c"])
def start_unit(request, rig, blueprint):
    """Start a unit from standstill. A DZZB-5 is off until the automation switches it on."""
    name, monitor = request.param

    async def start(access="automate", **inputs):
        await rig.add_line(only(name, monitor), data={name: {"access": access}})
        synchronizer = rig.simulated(name)
        synchronizer.unit.stand_still()
        synchronizer.powered = name == PTQ
        if name == DZZB5:
            synchronizer.auto_frequency = True
            synchronizer.unit.pin(frequency_setpoint=50.1)
        rig.hass.services.async_register(
            "test", "power", lambda _: rig.hass.loop.call_soon_threadsafe(power)
        )

        def power():
            synchronizer.powered = True

        await blueprint.use(
            "synchronize_at_rated_speed",
            speed_monitor=rig.device_id(monitor),
            synchronizer=rig.device_id(name),
            prepare=[{"action": "test.power"}],
            **inputs,
        )
        await sleep(3)
        synchronizer.unit.start()
        return synchronizer

    return start


async def test_the_unit_is_synchronized_through_the_guarded_path(rig, blueprint, start_unit):
    synchronizer = await start_unit()
    await sleep(70)
    assert synchronizer.unit.breaker.closed
    assert blueprint.messages == ["The unit is synchronized."]
    commands = await rig.records("command")
    assert {(each.event, each.data["user"]) for each in commands} == {("confirmed", "Under test")}
    [started] = [e for e in await rig.records("event") if e.event == "synchronization.started"]
    assert started.data["cause"] == "command"
    assert await blueprint.alarms() == []


@pytest.mark.parametrize("access", ["operate", "monitor"])
async def test_it_needs_access_for_automations(blueprint, start_unit, access):
    synchronizer = await start_unit(access)
    await sleep(40)
    assert not synchronizer.commands
    [alarm] = await blueprint.alarms()
    assert alarm.startswith("Synchronizing was not started.")


async def test_an_attempt_that_does_not_close_is_called_off(rig, blueprint, start_unit):
    synchronizer = await start_unit(close_within=20)
    await sleep(22)
    synchronizer.unit.pin(frequency=50.6)
    await sleep(35)
    assert await blueprint.alarms() == [
        "The breaker did not close, so synchronizing was called off."
    ]
    synchronizer.unit.pin(frequency=50.15)
    await sleep(15)
    assert not synchronizer.unit.breaker.closed


async def test_it_does_not_start_on_a_dead_bus(rig, blueprint, start_unit):
    synchronizer = await start_unit(ready_within=15)
    rig.plant.grid.supplied = False
    await sleep(40)
    assert not synchronizer.commands
    assert "was not ready" in blueprint.messages[0]


async def test_the_users_condition_holds_it_back(blueprint, start_unit):
    synchronizer = await start_unit(
        only_if=[{"condition": "template", "value_template": "{{ false }}"}]
    )
    await sleep(30)
    assert not synchronizer.commands
    assert blueprint.messages == []
