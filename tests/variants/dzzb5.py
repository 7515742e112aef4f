"""A DZZB-5 beside a live bus, and then a dead one."""

import asyncio

from custom_components.powerhouse.simulator import Entry

from .run import RIGHT, Expect

UNKNOWN_MAP = "unknown_map"


def other_map(name, repair=UNKNOWN_MAP):
    return Expect(repair, found=(name,), endings_after={"no_voltage_close": "refused unknown_map"})


def one_side(name):
    return Expect("one_digit_per_byte", found=(name,), repair_after="one_side")


NO_CLOSE = Expect(endings={"no_voltage_close": "unknown no_change"})
RESULTS = {
    "voltages_swapped": Expect("sides_crossed", found=("voltages_swapped",)),
    "sides_swapped": Expect(misread=True, found=("voltages_swapped", "frequencies_swapped")),
    "one_digit_system": one_side("one_digit_system"),
    "one_digit_incoming": one_side("one_digit_incoming"),
    "only_system": Expect(misread=True, found=("only_system",), repair_after="one_side"),
    "only_incoming": Expect(misread=True, found=("only_incoming",), repair_after="one_side"),
    "low_byte_first": Expect("number_format", found=("low_byte_first",)),
    "binary_values": Expect("number_format", found=("binary_values",)),
    "pads_with_ff": RIGHT,
    "no_parameter_mode": RIGHT,
    "needs_the_panel": NO_CLOSE,
    "writes_wait": RIGHT,
    "writes_wait_unseen": Expect(
        found=("writes_wait",),
        options=("writes_wait",),
        endings={
            "lead_time": "unknown wrong_in_parameter_mode",
            "no_voltage_close": "unknown no_change",
            "in_service": "unknown still_in_service",
        },
    ),
    "frequencies_at_0d": RIGHT,
    "example_map": other_map("example_map"),
    "example_map_by_register": other_map("example_map_by_register"),
    "map_by_register": other_map("map_by_register", "sides_crossed"),
    "no_voltages": Expect(UNKNOWN_MAP, differs=True),
    "zeros_for_unknown_items": RIGHT,
    "counts_bytes": Expect("wrong_model"),
    "off_is_zero": RIGHT,
    "wide_corrections": Expect("unexpected_value"),
    "other_close_value": NO_CLOSE,
    "closes_at_second_command": NO_CLOSE,
    "odd_lead_time": Expect("unexpected_value"),
    "phase_voltage": Expect("phase_voltage", found=("phase_voltage",), options=("phase_voltage",)),
    "hum": RIGHT,
    "forgets_breaker_time": RIGHT,
    "keeps_measuring": RIGHT,
    "late_lamp": RIGHT,
    "limit_of_rated": RIGHT,
    "starts_with_filler": RIGHT,
    "slow_to_measure": RIGHT,
}


def entry(protocol, variants):
    return Entry("it", "dzzb5", 100, protocol, unit=1, variants=variants)


def truth(device):
    panel, scale = device.display, device.rated_voltage / 100
    values = {
        "in_service": device.in_service,
        "close_completed": device.closed,
        "auto_frequency": device.auto_frequency,
        "lead_time": round(1000 * device.lead_time),
        "slip_limit": device.slip_limit,
    }
    if device.closed:
        return values
    if not hasattr(device, "padding"):
        values["system_pt_correction"] = device.system_correction
    return values | {
        "system_frequency": panel.system_frequency,
        "incoming_frequency": panel.incoming_frequency,
        "system_voltage": panel.system_voltage * scale,
        "incoming_voltage": panel.incoming_voltage * scale,
        "dead_bus": panel.system_voltage < 30,
        "fault": device.fault,
    }


def begin(run):
    run.plant.grid.supplied = True
    run.plant.unit_1.unpin()
    run.plant.unit_1.stand_still()
    run.simulated.power_cycle()


async def exercise(run):
    plant, device = run.plant, run.simulated
    begin(run)
    device.in_service, closes = True, len(plant.closes)
    await run.look(9 if getattr(device, "voltages_at", True) else 36)
    assert (await run.attempt("no_voltage_close")).startswith("refused")

    device.powered = False
    await asyncio.sleep(2.5)
    device.powered, seen = True, len(run.yard.bench.readings["it"])
    plant.unit_1.run_at_no_load()
    await run.look(8)
    assert not any(each.flag("dead_bus") for each in run.yard.bench.readings["it"][seen:])
    await run.command("lead_time", 190 if run.checked else 180)

    plant.grid.supplied = False
    await run.look(2)
    ending = await run.command("no_voltage_close")
    assert len(plant.closes) - closes == (ending == "confirmed done")
    await run.command("in_service", False)
    assert "other_setting" not in run.yard.taken


async def prepare_check(run):
    begin(run)
    run.plant.unit_1.run_at_no_load()
    run.plant.unit_1.pin(voltage=92)
    await asyncio.sleep(7)
