"""An NHR-3800 whose unit runs and stops, and whose settings are changed."""

import asyncio
from datetime import UTC, datetime, timedelta

from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.nhr3800 import registers as reg

from . import modbus
from .run import RIGHT, Expect

RESULTS = {
    "no_function_04": RIGHT,
    "spare_bits_set": RIGHT,
    "as_in_the_examples": Expect(repair="not_answered"),
    "fault_at_coil_9": Expect(repair="not_answered"),
    "coil_bytes_swapped": Expect(misread=True, differs=True),
    "relays_inverted": Expect(misread=True, differs=True),
    "low_word_first": RIGHT,
    "floats": Expect(repair="unexpected_value", differs=True),
    "frequency_in_tenths": Expect(repair="values_disagree", found=("frequency_in_tenths",)),
    "percent_in_tenths": Expect(repair="values_disagree", differs=True),
    "voltage_in_volts": Expect(misread=True, found=("voltage_in_volts",)),
    "frequency_from_pt": RIGHT,
    "overflow_at_rest": RIGHT,
    "narrow_ranges": Expect(endings={"relay_8_threshold": "failed rejected"}),
    "unlisted_code": Expect(repair="unexpected_value"),
    "baud_codes_from_9600": Expect(misread=True, differs=True),
    "two_characters": RIGHT,
    "ten_register_texts": RIGHT,
    "binary_clock": Expect(repair="unexpected_value"),
    "clock_not_set": RIGHT,
    "write_crc_high_first": Expect(
        endings=dict.fromkeys(("relay_8_threshold", "set_clock"), "unknown not_acknowledged")
    ),
    **modbus.RESULTS,
}


def entry(_protocol, variants):
    return Entry("monitor", "nhr3800", 2, unit=1, variants=variants)


def truth(monitor):
    unit, settings = monitor.unit, monitor.settings
    speeds = {
        "frequency": float(unit.pt_frequency if monitor.frequency_needs_pt else unit.frequency),
        "speed": round(10 * unit.frequency),
        "speed_percent": float(unit.speed_percent),
    }
    return {
        **(dict.fromkeys(speeds) if monitor.overflows_at_rest and not unit.frequency else speeds),
        "voltage": float(unit.pt_voltage),
        **{f"relay_{n + 1}": on for n, on in enumerate(monitor.relays)},
        **{f"relay_{n + 1}_threshold": settings[reg.THRESHOLDS + 2 * n] / 100 for n in range(8)},
        "reset_delay": settings[reg.RESET_DELAY] / 100,
        "pt_break": monitor.pt_break,
        "fault": monitor.fault,
        "baud_rate": 9600,
        "transmitter_source": "speed_percent" if monitor.transmitter_source is None else "ninth",
        **dict(
            zip(("model_name", "firmware_version", "protocol_version"), monitor.texts, strict=True)
        ),
    }


async def exercise(run):
    monitor, unit = run.simulated, run.simulated.unit
    await prepare_check(run)
    await run.look(after=2 if monitor.ignores_bad_requests else 0)
    await modbus.restart(run)

    before = monitor.settings[reg.THRESHOLDS + 14]
    ending = await run.command("relay_8_threshold", before / 100 + 60)
    assert monitor.settings[reg.THRESHOLDS + 14] == before + 6000 * (ending == "confirmed done")
    moment = datetime(2027 + run.checked, 3, 4, 15, 16, 17, tzinfo=UTC)
    if await run.command("set_clock", moment.replace(tzinfo=None).isoformat()) == "confirmed done":
        assert abs(monitor.clock - moment) < timedelta(seconds=2)
    else:
        assert monitor.clock.year == 2026

    monitor.fault = True
    for hertz in (20.0, 0.0):
        unit.pin(frequency=hertz, voltage=0.0)
        await run.look(after=0.8)


async def prepare_check(run):
    run.simulated.unit.pin(frequency=49.3, voltage=98.0)
    await run.yard.bench.until_true(lambda: run.simulated.relays[4])
    await asyncio.sleep(0.6)
