"""A Y-702 that is taken to manual, moved to standby, and asked to close onto a failed source."""

import asyncio

from custom_components.powerhouse.simulator import Entry

from . import modbus
from .run import RIGHT, Expect

OTHER_UNIT = Expect(
    repair="flags_disagree", found=("other_threshold_unit",), options=("other_threshold_unit",)
)
RESULTS = {
    "example_map": Expect(repair="wrong_model"),
    "register_step_2": Expect(repair="values_disagree", differs=True),
    "voltages_in_tenths": Expect(repair="unexpected_value", found=("voltages_in_tenths",)),
    "thresholds_in_percent": OTHER_UNIT,
    "thresholds_between_phases": OTHER_UNIT,
    "delays_in_tenths": Expect(
        misread=True, found=("delays_in_tenths",), options=("delays_in_tenths",)
    ),
    "single_phase": Expect(
        repair="single_phase", found=("single_phase",), options=("single_phase",)
    ),
    "reserved_bit_set": RIGHT,
    "coils_reversed": Expect(misread=True, differs=True),
    "counts_coils": Expect(repair="not_answered"),
    "flags_inverted": Expect(misread=True, differs=True),
    "slow_flags": Expect(endings={"close_normal": "refused flags_disagree"}),
    "mode_coil_toggles": RIGHT,
    "slow_to_show": RIGHT,
    "needs_open_first": Expect(endings={"close_standby": "unknown no_change"}),
    "no_remote_in_automatic": RIGHT,
    "priority_waits": RIGHT,
    "strict_silence": RIGHT,
    "write_crc_high_first": Expect(
        endings={
            "automatic": "unknown not_acknowledged",
            **dict.fromkeys(("close_standby", "close_normal"), "refused not_manual"),
        }
    ),
    **modbus.RESULTS,
}


def entry(_protocol, variants):
    return Entry("switch", "y702", 1, variants=variants)


def truth(switch):
    service = switch.service
    in_volts = switch.threshold_counts_per_volt is None
    values = {
        "source": service.position,
        "normal_closed": service.normal_closed,
        "standby_closed": service.standby_closed,
        "normal_problem": not switch.normal_ok,
        "standby_problem": not switch.standby_ok,
        "automatic": switch.automatic,
        "priority": "normal" if switch.normal_priority else "standby",
        "to_standby_delay": switch.transfer_delay,
        "to_normal_delay": switch.return_delay,
    }
    for source in ("normal", "standby"):
        volts = getattr(service, source).voltages[: 1 if switch.single_phase else 3]
        values |= {f"{source}_voltage_{phase}": v for phase, v in zip("abc", volts, strict=False)}
        for limit in (f"{source}_overvoltage", f"{source}_undervoltage"):
            values[limit] = getattr(switch, limit) if in_volts else None
    return values


async def exercise(run):
    switch, service = run.simulated, run.simulated.service
    await prepare_check(run)
    switch.automatic = True
    await run.look(after=2 if run.repair else 0.2)
    await modbus.restart(run)

    service.standby.pin(voltages=(221.0, 223.0, 225.0))
    await run.command("automatic", False)
    ending = await run.command("close_standby")
    assert service.position == ("standby" if ending == "confirmed done" else "normal")
    await run.look(after=0.5)

    service.normal.pin(voltages=(0.0, 0.0, 0.0))
    ending = await run.command("close_normal", ends="refused normal_unhealthy")
    assert ending.startswith("refused")
    await run.look(after=0.6 + switch.flag_delay)


async def prepare_check(run):
    service = run.simulated.service
    service.normal.pin(voltages=(231.0, 229.0, 233.0))
    service.standby.pin(voltages=(0.0, 0.0, 0.0))
    service.move("normal", asyncio.get_running_loop().time())
    await asyncio.sleep(0.5)
