"""Starting a synchronizer when its unit reaches rated speed."""

import asyncio
from asyncio import sleep

import pytest
from homeassistant.exceptions import HomeAssistantError

from tests.bench import watch_pulses
from tests.rig import DZZB5, PTQ, SPEED, SPEED_2, only

PERMIT = "input_boolean.work_permit"
POWER = {"action": "test.power"}


@pytest.fixture(params=[(DZZB5, SPEED), (PTQ, SPEED_2)], ids=["dzzb5", "ptq2000c"])
def start_unit(request, rig, blueprint):
    """Start a unit from standstill. A DZZB-5 is off until the automation switches it on."""
    name, monitor = request.param

    async def start(access="automate", **inputs):
        rig.hass.states.async_set(PERMIT, "on")
        data = {name: {"access": access, "permissives": [PERMIT]}}
        await rig.add_line(only(name, monitor), data=data)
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
            **{"prepare": [POWER], **inputs},
        )
        await sleep(3)
        synchronizer.unit.start()
        return synchronizer

    start.name = name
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


dzzb5_only = pytest.mark.parametrize("start_unit", [(DZZB5, SPEED)], indirect=True, ids=["dzzb5"])


async def until_running(blueprint):
    async with asyncio.timeout(40):
        while not blueprint.running:  # noqa: ASYNC110
            await sleep(0.1)


async def at_work(rig, blueprint, start_unit, *, left_in_service=False, **inputs):
    """Return a synchronizer in the middle of an attempt, with too much slip to close."""
    synchronizer = await start_unit(**inputs)
    if left_in_service:
        synchronizer.in_service = True
    await until_running(blueprint)
    synchronizer.unit.pin(frequency=50.6)
    await rig.until(start_unit.name, "synchronizing", "on")
    await sleep(1)
    return synchronizer


async def bar(rig, name, how):
    if how == "lockout":
        await rig.set(name, "lockout", True)
    else:
        rig.hass.states.async_set(PERMIT, how)


@dzzb5_only
@pytest.mark.parametrize("how", ["lockout", "unavailable", "access"])
async def test_one_left_in_service_gets_no_power_past_a_guard(rig, blueprint, start_unit, how):
    synchronizer = await start_unit("operate" if how == "access" else "automate")
    synchronizer.in_service = True
    if how != "access":
        await bar(rig, DZZB5, how)
    await blueprint.call("trigger")
    assert not synchronizer.powered
    [alarm] = await blueprint.alarms()
    assert alarm.startswith("Synchronizing was not started. ")


@dzzb5_only
async def test_one_left_in_service_is_supervised_like_our_own(rig, blueprint, start_unit):
    synchronizer = await at_work(rig, blueprint, start_unit, left_in_service=True, close_within=5)
    await sleep(10)
    assert not synchronizer.in_service
    assert blueprint.messages == ["The breaker did not close, so synchronizing was called off."]


@dzzb5_only
@pytest.mark.parametrize("how", ["lockout", "edit"])
async def test_one_left_in_service_is_stopped_in_the_middle_of_prepare(
    rig, blueprint, start_unit, how
):
    synchronizer = await start_unit(prepare=[POWER, {"delay": 60}])
    synchronizer.in_service = True
    await blueprint.call("trigger")
    await rig.until(DZZB5, "in_service", "on")
    await blueprint.edit() if how == "edit" else await bar(rig, DZZB5, how)
    await sleep(3)
    assert not synchronizer.in_service


@dzzb5_only
async def test_a_permissive_that_goes_off_calls_it_off(rig, blueprint, start_unit):
    synchronizer = await at_work(rig, blueprint, start_unit, left_in_service=True)
    await bar(rig, DZZB5, "off")
    await sleep(3)
    assert not synchronizer.in_service
    await sleep(3)
    [alarm] = await blueprint.alarms()
    assert alarm.startswith("Synchronizing was called off. The permissive work permit is off.")


@pytest.mark.parametrize("how", ["edit", "restart"])
async def test_a_run_that_is_cut_off_is_called_off(rig, blueprint, start_unit, how):
    synchronizer = await at_work(rig, blueprint, start_unit)
    await getattr(blueprint, how)()
    await sleep(6)
    assert await blueprint.alarms() == [
        "The automation was interrupted, so synchronizing was called off."
    ]
    assert rig.state(start_unit.name, "synchronizing") == "off"
    sent = len(synchronizer.commands)
    await blueprint.turn_off_and_on()
    await sleep(1)
    assert (len(synchronizer.commands), len(blueprint.messages)) == (sent, 1)


@dzzb5_only
@pytest.mark.parametrize("how", ["turn_off", "delete", "error"])
async def test_a_run_that_nothing_takes_up_is_an_alarm(rig, blueprint, start_unit, how):
    last = {"action": "test.missing"} if how == "error" else {"delay": 60}
    await start_unit(prepare=[POWER, last], ready_within=2)
    await blueprint.call("trigger")
    if how != "error":
        await getattr(blueprint, how)()
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await sleep(35)
    [alarm] = await blueprint.alarms()
    assert "may still be working" in alarm


@dzzb5_only
async def test_it_is_called_off_when_a_lost_link_returns(rig, blueprint, start_unit):
    synchronizer = await at_work(rig, blueprint, start_unit, close_within=10)
    rig.wire.faults.cable_pulled = True
    await sleep(40)
    [alarm] = await blueprint.alarms()
    assert "may still be working" in alarm
    rig.wire.faults.cable_pulled = False
    await sleep(12)
    assert not synchronizer.in_service


async def stop(rig, name):
    await (rig.set(name, "in_service", False) if name == DZZB5 else rig.set(name, "abort"))


async def test_a_stop_in_the_middle_of_prepare_ends_the_run(rig, blueprint, start_unit):
    synchronizer = await start_unit(prepare=[POWER, {"delay": 8}], ready_within=2)
    await blueprint.call("trigger")
    await rig.until(start_unit.name, "connected", "on")
    await stop(rig, start_unit.name)
    # A later command hides the stop from the entity.
    for held in (True, False):
        await rig.set(start_unit.name, "lockout", held)
    await sleep(8)
    assert blueprint.messages == ["Synchronizing was aborted."]
    assert "Under test" not in {each.data["user"] for each in await rig.records("command")}
    assert not synchronizer.unit.breaker.closed
    assert await blueprint.alarms() == []


@pytest.mark.parametrize("by", ["person", "blueprint"])
async def test_a_stop_that_comes_after_the_pulse_is_told_as_a_close(rig, blueprint, start_unit, by):
    synchronizer = await start_unit()
    synchronizer.unit.breaker.closing_time = 0.8
    await watch_pulses(synchronizer.plant).wait()

    if by == "person":
        with pytest.raises(HomeAssistantError, match="check its position"):
            await stop(rig, start_unit.name)
    else:
        await bar(rig, start_unit.name, "lockout")
    await sleep(6)

    assert synchronizer.unit.breaker.closed
    [message] = blueprint.messages
    assert message.startswith("The unit is synchronized.")
    assert rig.state(start_unit.name, "closes") == "1"


@dzzb5_only
@pytest.mark.parametrize("how", ["stop", "lockout"])
async def test_a_close_that_nothing_proves_is_told_as_a_doubt(rig, blueprint, start_unit, how):
    synchronizer = await start_unit()
    synchronizer.breaker_time = synchronizer.unit.breaker.closing_time = 0.8
    await watch_pulses(synchronizer.plant).wait()

    if how == "stop":
        with pytest.raises(HomeAssistantError, match="may have closed"):
            await stop(rig, DZZB5)
    else:
        await bar(rig, DZZB5, how)
    await sleep(8)

    [alarm] = await blueprint.alarms()
    assert alarm.startswith("Synchronizing was stopped, but the breaker may have closed.")


@dzzb5_only
@pytest.mark.parametrize("how", ["command", "unchanged", "panel"])
async def test_so_does_one_while_it_waits_for_the_voltages(rig, blueprint, start_unit, how):
    synchronizer = await start_unit()
    synchronizer.in_service = how != "unchanged"
    await blueprint.call("trigger")
    await rig.until(DZZB5, "in_service", "off" if how == "unchanged" else "on")
    await sleep(1)
    if how == "panel":
        synchronizer.in_service = False
    else:
        await stop(rig, DZZB5)
    await sleep(3)
    assert blueprint.messages == ["Synchronizing was aborted."]
    assert not blueprint.running
    assert not synchronizer.in_service


@pytest.mark.parametrize("in_prepare", [False, True])
@dzzb5_only
async def test_a_permissive_that_the_close_turns_off_is_no_alarm(
    rig, blueprint, start_unit, in_prepare
):
    slow = [{"wait_template": f"{{{{ is_state('{PERMIT}', 'off') }}}}"}, {"delay": 3}]
    synchronizer = await start_unit(prepare=[POWER, *(slow if in_prepare else [])])
    synchronizer.in_service = in_prepare
    async with asyncio.timeout(70):
        while not synchronizer.unit.breaker.closed:  # noqa: ASYNC110
            await sleep(0.02)
    await bar(rig, DZZB5, "off")
    await sleep(5)
    assert blueprint.messages == ["The unit is synchronized."]
    assert rig.state(DZZB5, "closes") == "1"
    assert synchronizer.in_service
    assert await blueprint.alarms() == []


@dzzb5_only
async def test_a_full_list_of_alarms_hides_nothing(blueprint, start_unit):
    await start_unit("operate")
    await blueprint.fill_alarms(DZZB5)
    await blueprint.call("trigger")
    assert (await blueprint.alarms())[0].startswith("Synchronizing was not started.")


@dzzb5_only
async def test_a_stop_before_the_run_does_not_end_it(rig, blueprint, start_unit):
    synchronizer = await start_unit()
    synchronizer.powered = True
    await blueprint.keep_note(DZZB5, {"stage": "preparing", "closes": 0})
    await rig.until(DZZB5, "in_service", "off")
    await stop(rig, DZZB5)
    await sleep(1)
    await blueprint.call("trigger")
    await sleep(2)
    assert blueprint.running


async def test_a_speed_monitor_that_restarts_starts_nothing(rig, blueprint):
    await rig.add_line(only(PTQ, SPEED_2), data={PTQ: {"access": "automate"}})
    await blueprint.use(
        "synchronize_at_rated_speed",
        speed_monitor=rig.device_id(SPEED_2),
        synchronizer=rig.device_id(PTQ),
    )
    monitor = rig.simulated(SPEED_2)
    monitor.filler_time, monitor.powered = 3, False
    await sleep(3)
    monitor.powered = True
    await sleep(18)
    assert await rig.records("command") == await rig.records("event") == blueprint.messages == []
