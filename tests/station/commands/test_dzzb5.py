"""The DZZB-5's commands in both protocols."""

import asyncio

import pytest

from custom_components.powerhouse.simulator import Faults
from custom_components.powerhouse.simulator.wire import flip

from .support import DONE, UNCHANGED, dzzb5

both = pytest.mark.parametrize("protocol", ["vendor", "modbus"])
CLOSE = {"vendor": "64 64 07 07", "modbus": "64 06 00 0C 00 01"}
LEAVE = "64 64 07 01"


async def on_dead_bus(yard, protocol, **options):
    await yard.add(dzzb5(protocol, **{"in_service": True, **options}), settle=0)
    yard.plant.grid.supplied = False
    await asyncio.sleep(6)


@both
@pytest.mark.parametrize(
    ("system", "incoming", "ending"),
    [
        (29.9, 80.1, DONE),
        (0, 29.9, DONE),
        (30, 100, "refused system_not_dead"),
        (100.4, 100, "refused system_not_dead"),
        (0, 30, "refused incoming_between_limits"),
        (0, 80, "refused incoming_between_limits"),
    ],
)
async def test_the_dead_bus_conditions_are_read_after_the_press(
    yard, protocol, system, incoming, ending
):
    await on_dead_bus(yard, protocol, breaker_time=0)
    yard.plant.grid.pin(voltage=system)
    yard.plant.unit_1.pin(voltage=incoming)

    assert await yard.command("no_voltage_close") == ending
    assert len(yard.on_wire(CLOSE[protocol])) == len(yard.plant.closes) == (ending == DONE)


@both
@pytest.mark.parametrize(
    ("state", "value", "cause"),
    [("in_service", False, "not_in_service"), ("closed", True, "already_closed")],
)
async def test_a_no_voltage_close_needs_the_devices_permission(yard, protocol, state, value, cause):
    await on_dead_bus(yard, protocol)
    setattr(yard.simulated, state, value)

    assert await yard.command("no_voltage_close") == f"refused {cause}"
    assert not yard.on_wire(CLOSE[protocol])


@pytest.mark.parametrize(
    ("protocol", "fault", "ending"),
    [
        ("vendor", "lose_acknowledgements", DONE),
        ("modbus", "lose_acknowledgements", DONE),
        ("vendor", "refuse_writes", "unknown not_acknowledged"),
        ("modbus", "refuse_writes", "unknown no_change"),
    ],
)
async def test_a_close_goes_once_and_the_plant_decides(yard, protocol, fault, ending):
    await on_dead_bus(yard, protocol)
    setattr(yard.faults, fault, True)

    assert await yard.command("no_voltage_close") == ending
    assert len(yard.on_wire(CLOSE[protocol])) == 1


@both
@pytest.mark.parametrize("command", [("no_voltage_close",), ("lead_time", 180)])
async def test_an_echo_with_no_device_is_never_confirmed(yard, protocol, command):
    await on_dead_bus(yard, protocol)
    yard.faults.echo = True
    yard.after_checks(lambda: setattr(yard.faults, "cable_pulled", True))

    assert (await yard.command(*command)).split()[0] in {"unknown", "refused"}
    assert not yard.on_wire(LEAVE)


async def test_one_unseen_bit_passes_no_interlock(yard):
    await on_dead_bus(yard, "vendor", in_service=False)
    yard.faults.once(flip(4), request=bytes.fromhex("64 64 02 01"))

    assert await yard.command("no_voltage_close") == "refused not_in_service"


async def test_one_unseen_bit_confirms_no_close(yard):
    await on_dead_bus(yard, "vendor", parameter_mode=True)
    task = await yard.begin_sent("no_voltage_close")
    yard.faults.once(flip(4), request=bytes.fromhex("64 64 03 08"))

    assert await task == "unknown no_change"
    assert not yard.on_wire(LEAVE)


async def test_someone_editing_at_the_panel_is_left_alone(yard):
    await yard.add(dzzb5(parameter_mode=True))

    assert await yard.command("lead_time", 110) == UNCHANGED
    assert await yard.press("in_service", False) == UNCHANGED
    assert yard.taken == []


async def test_a_write_that_arrives_with_a_flipped_bit_stays_in_parameter_mode(yard):
    await yard.add(dzzb5())
    yard.faults.once(lambda _: setattr(yard.simulated, "lead_time", 0.19), request=b"dd\x06")

    assert await yard.command("lead_time", 180) == "failed wrong_in_parameter_mode"
    assert yard.values == {"value": 180, "actual": 190}
    assert yard.simulated.parameter_mode is True


@pytest.mark.parametrize(
    ("protocol", "fault", "ending"),
    [
        ("vendor", "lose_acknowledgements", "unknown parameter_mode"),
        ("modbus", "lose_acknowledgements", DONE),
        ("vendor", "refuse_writes", "unknown wrong_in_parameter_mode"),
        ("modbus", "refuse_writes", "failed read_back_differs"),
    ],
)
async def test_a_setting_goes_once_and_is_read_back(yard, protocol, fault, ending):
    await yard.add(dzzb5(protocol), faults=Faults(**{fault: True}), settle=6)

    assert await yard.command("lead_time", 180) == ending
    assert len(yard.on_wire("64 64 06") + yard.on_wire("64 06")) == 1


@pytest.mark.parametrize(("lost", "cause"), [(False, "not_observable"), (True, "no_answer")])
async def test_nothing_shows_that_parameter_mode_has_ended(yard, lost, cause):
    await yard.add(dzzb5(parameter_mode=True), faults=Faults(lose_acknowledgements=lost))

    assert await yard.command("leave_parameter_mode") == f"unknown {cause}"
    assert yard.simulated.parameter_mode is False


@pytest.mark.parametrize(
    ("protocol", "command", "cause"),
    [
        ("vendor", ("system_pt_correction", 1), "needs_modbus_protocol"),
        ("modbus", ("leave_parameter_mode",), "needs_vendor_protocol"),
    ],
)
async def test_each_protocol_lacks_something(yard, protocol, command, cause):
    await yard.add(dzzb5(protocol), configured=[dzzb5("auto")], settle=8)

    assert await yard.command(*command) == f"refused {cause}"
    assert await yard.command("auto_voltage", True) == DONE


async def test_an_unknown_map_is_trusted_only_as_far_as_the_manuals_example(yard):
    await on_dead_bus(yard, "modbus", voltages_at=None)
    await asyncio.sleep(34)

    assert await yard.command("no_voltage_close") == "refused unknown_map"
    assert await yard.command("slip_limit", 0.3) == "refused unknown_map"
    assert await yard.command("system_pt_correction", 1) == "refused unknown_map"
    assert not yard.on_wire("64 06")
    assert await yard.press("in_service", False) == DONE


@both
@pytest.mark.parametrize(
    ("remembered", "stuck", "sees", "ending"),
    [
        (0, True, True, "unknown no_breaker_feedback"),
        (0.11, True, True, "unknown no_breaker_feedback"),
        (0.11, False, False, "unknown no_breaker_feedback"),
        (0, False, False, DONE),
        (0.13, False, False, DONE),
        (0.11, False, True, DONE),
    ],
)
async def test_the_lamp_confirms_no_close(yard, protocol, remembered, stuck, sees, ending):
    await on_dead_bus(yard, protocol, breaker_time=remembered, sees_the_bus_come_live=sees)
    yard.plant.unit_1.breaker.stuck = stuck

    assert await yard.command("no_voltage_close") == ending
    assert yard.simulated.closed
