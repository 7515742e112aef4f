"""The PTQ2000C's variants, and the life that each is taken through."""

import asyncio
from dataclasses import dataclass

import pytest

from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.ptq2000c.state import Fault, Order, Settings
from tests.station.commands.support import now

from .run import Expect

DONE, INVALID = "confirmed done", "failed invalid_now"


@dataclass(frozen=True)
class Case(Expect):
    """The usual device goes through every stage, and a variant through those that it changes."""

    stages: str = ""


RESULTS = {
    "crc_low_first": Case(stages="tie_line"),
    "modbus_lrc": Case(stages="tie_line"),
    "hex_ten": Case(stages="tie_line"),
    "hex_ten_unrefused": Case("not_answered", stages="tie_line"),
    "count_includes_itself": Case(),
    "padded_run_state": Case(),
    "short_channel_record": Case("unexpected_value", stages="panel_start"),
    "no_channel_parameters": Case("not_answered", stages="panel_start dead_bus"),
    "short_lead_time": Case("unexpected_value", stages="panel_start dead_bus"),
    "reserved_bits_set": Case(),
    "other_flag_values": Case(stages="fault dead_bus"),
    "fault_with_states": Case(stages="fault"),
    "unknown_report": Case(stages="tie_line"),
    "reports_without_channel": Case("unexpected_value", stages="tie_line dead_bus"),
    "words_swapped": Case(stages="tie_line dead_bus"),
    "twos_complement": Case(stages="tie_line"),
    "other_angle_step": Case(stages="tie_line"),
    "angle_reversed": Case(stages="tie_line"),
    "system_first": Case(misread=True, found=("system_first",), stages="dead_bus"),
    "channels_from_one": Case(
        misread=True, found=("channels_from_one",), stages="tie_line dead_bus"
    ),
    "zeros_at_power_on": Case(stages="restart"),
    "ones_at_power_on": Case(stages="restart"),
    "measures_late": Case(stages="restart"),
    "idle_zeros": Case("filler", stages="tie_line dead_bus"),
    "idle_no_pt": Case("filler", stages="tie_line dead_bus"),
    "no_pt_flags_unset": Case(stages="dead_bus"),
    "latched_faults": Case("flags_disagree", stages="lost_pt"),
    "fault_ends_run": Case(misread=True, differs=True, stages="fault"),
    "low_dead_limit": Case(endings={"no_voltage_close": INVALID}, stages="dead_bus"),
    "dead_bus_needs_start": Case(endings={"no_voltage_close": INVALID}, stages="dead_bus"),
    "approves_within_limits_only": Case(stages="approval"),
    "idle_abort_invalid": Case(stages="idle_abort"),
    "idle_abort_unanswered": Case(stages="idle_abort"),
    "keeps_result": Case(stages="approval panel_start"),
    "late_close_report": Case(stages="approval"),
    "hidden_power_angle": Case(
        endings={"power_angle": "unknown not_observable"}, stages="tie_line"
    ),
    "no_selector": Case(stages="tie_line panel_start"),
    "selector_cannot_start": Case(stages="tie_line"),
    "cannot_start_unreported": Case(stages="tie_line"),
    "self_test_fails": Case(stages="self_test"),
    "selector_answers_reports": Case(stages="panel_start"),
    "commands_after_query_only": Case(stages="panel_start"),
    "never_stops_asking": Case(),
}
USUAL = "lost_pt tie_line approval idle_abort dead_bus"
IDLE_ABORTS = {
    "aborted": DONE,
    "invalid": INVALID,
    "none": "unknown still_synchronizing",
}


def entry(protocol, variants):
    options = {"settings": Settings(needs_approval=True, trim_frequency=False, trim_voltage=False)}
    return Entry("ptq", "ptq2000c", 4, protocol, unit=2, options=options, variants=variants)


def truth(device):
    state = device.state
    values = {
        "system_frequency": float(state.system_frequency),
        "incoming_frequency": float(state.incoming_frequency),
        "system_voltage": float(state.system_voltage),
        "incoming_voltage": float(state.incoming_voltage),
        "active_channel": device.selected + 1,
        "lead_time": 40 if device.lead_time_byte else round(1000 * device.channel.lead_time),
        "approval_required": device.settings.needs_approval,
        "no_voltage_close_allowed": True,
    }
    if not device.latches_faults:
        values["fault_incoming_frequency"] = Fault.INCOMING_FREQUENCY in state.faults
    if state.system_voltage > 80 and state.incoming_voltage > 80:
        values["lead_angle"] = pytest.approx(state.lead_angle, abs=0.1)
        if not device.plant.slip(device.bay):
            values["phase_angle"] = pytest.approx(state.angle, abs=0.1)
    if device.commands and device.commands[-1].kind == "start" and device.selector_can_start:
        values["synchronizing"] = device.running
    return values


async def _start(run):
    device = run.simulated
    if device.selector_can_start:
        return await run.command("start") == DONE
    cause = "selector_cannot_start" if device.is_master else "invalid_now"
    await run.command("start", ends=f"failed {cause}")
    return False


async def _abort(run):
    """No doubt excuses an abort that does not work."""
    ending = await run.yard.press("abort")
    assert not run.simulated.running
    # With no run state, we cannot see whether a close came first.
    has_run_state = run.yard.device.reading.values["close_completed"] is not None
    assert ending == (DONE if has_run_state else "unknown close_not_excluded")


async def _restart(run):
    """Take its power away: nothing that it sends next may show a dead bus, or make an event."""
    readings = run.yard.bench.readings["ptq"]
    run.simulated.powered = False
    await asyncio.sleep(1.5)
    run.simulated.powered, seen = True, len(readings)
    await run.look(7)
    shown = {each.values[key] for each in readings[seen:] for key in ("system_voltage", "fault")}
    assert shown <= {None, False, 100}
    assert not any(each.values["dead_bus"] for each in readings[seen:])


async def _tie_line(run):
    device, run.plant.tie.power_angle = run.simulated, -20.0
    await run.yard.press("channel", "2")
    if not device.has_selector:
        await run.command("start", ends="refused channel_barred")
    elif await _start(run):
        assert (device.selected, device.running) == (1, True)
        await run.look(2)
        if not (await run.command("power_angle", 45)).startswith("refused"):
            assert device.power_angle == 45
        await _abort(run)
    assert not device.running
    await run.yard.press("channel", "1")
    device.selected = 0


async def _panel_start(run):
    device = run.simulated
    device.press(Order.START, 0)
    await run.look(1.5)
    assert run.yard.device.reading.flag("synchronizing")
    assert run.yard.device.reading.values["system_voltage"] == 100
    await _abort(run)


async def _fault(run):
    run.plant.unit_2.pin(frequency=45.0)
    assert await _start(run)
    await run.look(1)
    values = run.yard.device.reading.values
    assert (values["fault"], values["frequency_state"]) == (True, "low")
    await _abort(run)
    run.plant.unit_2.pin(frequency=50.3)


async def _lost_pt(run):
    for is_blown in (True, False):
        run.plant.unit_2.pt_blown = is_blown
        await asyncio.sleep(1)
    await run.look(3 if run.repair else 0)


async def _approval(run):
    unit = run.plant.unit_2
    unit.pin(frequency=50.19, voltage=101.0)
    assert await _start(run)
    await run.look(1)
    assert not unit.breaker.closed
    unit.phase = (run.plant.grid.phase - 130) % 360
    await run.command("approve_close")
    assert [abs(close.angle) < 4 for close in run.plant.closes] == [True]
    unit.unload()


async def _idle_abort(run):
    await run.command("abort", ends=IDLE_ABORTS[run.simulated.idle_abort])


async def _dead_bus(run):
    plant = run.plant
    plant.closes.clear()
    plant.grid.supplied = False
    plant.grid.pin(voltage=20.0 if run.simulated.dead_below < 20 else 0.0)
    await asyncio.sleep(1)
    await run.yard.device.driver.refresh(("active_channel",), now(), now() + 2)
    await run.look(0.5)
    closed = await run.command("no_voltage_close") == DONE
    assert [close.bay for close in plant.closes] == ["unit 2"] * closed


async def _self_test(run):
    values = run.yard.device.reading.values
    assert [values[f"channel_{n}_self_test_failed"] for n in (1, 2, 3)] == [False, True, None]
    assert values["selector_self_test"] == "failed"


STAGES = {
    each.__name__[1:]: each
    for each in (
        _restart,
        _tie_line,
        _panel_start,
        _fault,
        _lost_pt,
        _approval,
        _idle_abort,
        _dead_bus,
        _self_test,
    )
}


async def exercise(run):
    if run.checked:
        run.plant.reset()
        await _abort(run)
    await run.look(
        12
        if run.repair == "not_answered"
        else 3 * bool(run.checked or run.simulated.filler_time) + 1
    )
    assert (await run.yard.command("no_voltage_close")).startswith("refused")
    for stage in getattr(run.expect, "stages", USUAL).split():
        await STAGES[stage](run)
    assert run.yard.wire.collisions == 0


async def prepare_check(run):
    """Leave the bus live and the unit at rest, in a run that the panel has started."""
    device, plant = run.simulated, run.plant
    plant.reset()
    plant.unit_2.stand_still()
    device.go_idle()
    device.press(Order.START, 0)
    await asyncio.sleep(2)
