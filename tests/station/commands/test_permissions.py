"""What shows as ready is what the interlock lets through, and no frame has a second meaning."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.dzzb5 import conditions as dzzb5_conditions
from custom_components.powerhouse.devices.dzzb5.driver import Dzzb5Driver
from custom_components.powerhouse.devices.ptq2000c import conditions as ptq_conditions
from custom_components.powerhouse.devices.ptq2000c.driver import PtqDriver
from custom_components.powerhouse.devices.ptq2000c.messages import FAULTS
from custom_components.powerhouse.devices.reading import Reading
from custom_components.powerhouse.simulator.models.ptq2000c.state import Order
from tests.bench import PROVEN

from .support import DONE, dzzb5, ptq, y702
from .test_ptq2000c import every, frame, on_dead_bus, waiting_for_approval

LIVE = {"system_voltage": 100, "incoming_voltage": 101}
READY = {
    **dict.fromkeys((*PtqDriver.reported, *Dzzb5Driver.reported)),
    **dict.fromkeys((*FAULTS, "controller_fault", "close_completed", "close_failed"), False),
    **dict.fromkeys(("approval_required", "no_voltage_close_allowed", "channel_enabled"), True),
    **LIVE,
    **PROVEN,
    "system_frequency": 50,
    "incoming_frequency": 50.1,
    "slip_limit": 0.2,
    "voltage_limit": 5,
    "manual_close": False,
    "power_angle_exceeded": False,
    "in_service": True,
    "active_channel": 1,
    "attempt": "started",
}
CHANGES = [
    *((key, not value) for key, value in READY.items() if isinstance(value, bool)),
    *((key, None) for key, value in READY.items() if value is not None and key != "active_channel"),
    *((key, volts) for key in LIVE for volts in (0, 30, 80, 110)),
    ("incoming_frequency", 51),
    ("attempt", "aborted"),
]


@pytest.mark.parametrize(
    ("model", "derive", "command", "entity", "system"),
    [
        ("dzzb5", dzzb5_conditions.derive, "no_voltage_close", "no_voltage_ready", 0),
        ("ptq2000c", ptq_conditions.derive, "no_voltage_close", "no_voltage_ready", 0),
        ("ptq2000c", ptq_conditions.derive, "approve_close", "waiting_for_approval", 100),
    ],
)
@given(changes=st.lists(st.sampled_from(CHANGES), max_size=2))
def test_the_entity_and_the_interlock_agree(model, derive, command, entity, system, changes):
    values = {**derive(READY | {"system_voltage": system} | dict(changes)), "channel": "1"}
    reading = Reading(values=values, connected=True, at=0, time=0)

    passes = all(check.met for check in MODELS[model].commands[command].interlocks(reading, None))

    assert passes is (values[entity] is True)
    assert passes or changes


@every
async def test_a_selector_fault_refuses_a_no_voltage_close(yard, protocol):
    await on_dead_bus(yard, protocol)
    yard.plant.unit_2.stand_still()
    yard.simulated.selector_fault = True

    assert await yard.command("no_voltage_close") == "refused selector_fault"
    assert yard.device.reading.flag("no_voltage_ready") is False
    assert not yard.on_wire(frame(protocol, 4))


@every
@pytest.mark.parametrize(
    ("settings", "started", "cause"),
    [
        ({"manual_close": True}, False, "approval_not_used"),
        ({"manual_close": True, "needs_approval": True}, True, "approval_not_used"),
        ({}, False, "approval_not_used"),
        ({"needs_approval": True}, False, "not_synchronizing"),
    ],
)
async def test_approval_needs_a_device_that_asks_for_it(yard, protocol, settings, started, cause):
    await yard.add(ptq(protocol))
    vars(yard.simulated.settings).update(settings)
    yard.plant.unit_2.pin(frequency=50.1)
    if started:
        yard.simulated.press(Order.START)

    assert await yard.command("approve_close") == f"refused {cause}"
    assert yard.device.reading.flag("waiting_for_approval") is not True
    assert not yard.on_wire(frame(protocol, 4))


@pytest.mark.parametrize(
    ("pinned", "cause"),
    [
        ({"frequency": 51}, "slip_beyond_limit"),
        ({"frequency": 50.1, "voltage": 110}, "voltage_beyond_limit"),
        ({"frequency": 55}, "synchronizer_fault"),
    ],
)
async def test_approval_needs_the_two_sides_to_match(yard, pinned, cause):
    await waiting_for_approval(yard, "rtu")
    yard.plant.unit_2.pin(**pinned)

    assert await yard.command("approve_close") == f"refused {cause}"


@pytest.mark.parametrize(
    ("entry", "command", "may_close"),
    [
        (dzzb5("vendor"), ("lead_time", 180), True),
        (dzzb5("vendor"), ("auto_voltage", True), True),
        (dzzb5("modbus"), ("lead_time", 180), False),
        (y702(automatic=True), ("auto_return", False), True),
        (y702(), ("priority", "standby"), False),
    ],
)
@pytest.mark.parametrize("hazard", ["other_close", "late_delivery", "yaml_hub"])
async def test_a_setting_that_may_move_a_breaker_is_a_close(
    yard, entry, command, may_close, hazard
):
    [device] = await yard.add(entry)
    if hazard == "late_delivery":
        yard.bench.line.may_deliver_late = True
    elif hazard == "yaml_hub":
        yard.bench.line.yaml_hubs = ("hub",)
    else:
        await on_dead_bus(yard, "rtu")
        yard.plant.unit_2.breaker.closing_time = 3
        await yard.begin_sent("no_voltage_close")

    ending = await yard.command(*command, device=device)

    assert ending == (f"refused {hazard}" if may_close else DONE)


async def test_a_stop_goes_through_a_port_that_may_be_late(yard):
    await yard.add(dzzb5(in_service=True))
    yard.bench.line.may_deliver_late = True

    assert await yard.press("in_service", False) == DONE


async def test_priority_goes_only_to_a_source_that_can_take_the_load(yard):
    await yard.add(y702(automatic=True))
    assert await yard.command("priority", "standby") == "refused standby_unhealthy"
    assert yard.taken == []

    yard.plant.service.standby.started_by_hand = True
    await asyncio.sleep(4)
    assert await yard.command("priority", "standby") == DONE


async def test_the_simulated_station_closes_through_any_port(yard):
    await yard.add(y702())
    yard.bench.line.may_deliver_late = yard.device.simulated = True

    assert await yard.command("close_standby") == DONE
