"""A low voltage permits a close only when the readings are proven, and nothing contradicts it."""

import asyncio

import pytest

from custom_components.powerhouse.devices.first_contact import Profile
from custom_components.powerhouse.simulator import Entry

from .support import DONE, dzzb5, ptq

SYNCHRONIZERS = [
    dzzb5("vendor", in_service=True),
    dzzb5("modbus", in_service=True),
    ptq("rtu"),
    ptq("direct"),
]
UNPROVEN = {"dzzb5": "readings_unproven", "ptq2000c": "may_not_be_measuring"}
any_synchronizer = pytest.mark.parametrize("entry", SYNCHRONIZERS, ids=lambda each: each.protocol)


def differing(protocol, *variants, **options):
    options = {"in_service": True, **options}
    return Entry("dzzb5", "dzzb5", 100, protocol, unit=1, variants=variants, options=options)


def black_out(yard):
    yard.plant.grid.supplied = False
    for unit in yard.plant.units:
        unit.stand_still()


async def add(yard, entry, plant=lambda _yard: None):
    await yard.add(entry, settle=0)
    plant(yard)
    await asyncio.sleep(6)


def doubts(yard):
    return [doubt.cause for doubt in yard.device.driver.doubts()]


@any_synchronizer
async def test_zeros_from_a_device_that_never_read_live_permit_nothing(yard, entry):
    await add(yard, entry, black_out)

    assert await yard.command("no_voltage_close") == f"refused {UNPROVEN[entry.model]}"
    assert yard.device.reading.flag("dead_bus") is None
    assert doubts(yard) == ["readings_unproven" if entry.model == "dzzb5" else "filler"]


@any_synchronizer
async def test_the_proof_outlives_a_kill(yard, entry):
    await add(yard, entry)
    await yard.kill()
    black_out(yard)
    await yard.load(settle=8)

    assert yard.device.reading.flag("no_voltage_ready") is True


@pytest.mark.parametrize(("protocol", "ready"), [("vendor", True), ("modbus", None)])
async def test_the_first_contact_check_proves_its_own_protocol(yard, protocol, ready):
    await add(yard, SYNCHRONIZERS[0], black_out)
    yard.bench.profiles["dzzb5"] = Profile(passed=True, protocol=protocol)
    await yard.unload()
    await yard.load(settle=6)

    assert yard.device.reading.flag("dead_bus") is ready


@any_synchronizer
async def test_a_live_side_with_no_frequency_refuses_at_once_and_ends_the_proof(yard, entry):
    await add(yard, entry)
    unit = yard.plant.units[entry.unit - 1]
    yard.plant.grid.supplied = False
    unit.pin(voltage=100, frequency=0)

    assert await yard.command("no_voltage_close") == "refused voltage_without_frequency"
    assert yard.values == {"readings": "0.0 V, 0.00 Hz / 100.0 V, 0.00 Hz"}
    await asyncio.sleep(5)
    assert yard.device.reading.values["incoming_voltage"] is None

    unit.unpin()
    unit.stand_still()
    assert await yard.command("no_voltage_close") == f"refused {UNPROVEN[entry.model]}"


async def test_crossed_sides_stay_in_doubt_when_hum_hides_them(yard):
    await add(yard, differing("modbus", "voltages_swapped"))
    yard.plant.unit_1.stand_still()
    await asyncio.sleep(5)
    yard.simulated.shows_hum = True
    await yard.kill()
    await yard.load(settle=6)

    assert await yard.command("no_voltage_close") == "refused sides_crossed"


async def test_a_setting_that_reads_as_a_live_side_proves_nothing(yard):
    settings = {0x0A: 30, 0x0B: 15, 0x0C: 1000}
    await add(yard, differing("modbus", "example_map", other_settings=settings))

    assert await yard.command("no_voltage_close") == "refused unknown_map"
    assert yard.bench.history("dzzb5", "system_voltage") == []
    assert yard.device.reading.number("system_frequency") == 50


@pytest.mark.parametrize("variant", ["frequencies_at_0d", "zeros_for_unknown_items"])
async def test_the_map_is_found_on_a_dead_bus_too(yard, variant):
    await add(
        yard, differing("modbus", variant), lambda y: setattr(y.plant.grid, "supplied", False)
    )

    assert yard.bench.history("dzzb5", "incoming_frequency") == [49.3]
    assert await yard.command("no_voltage_close") == DONE


@pytest.mark.parametrize("variant", ["starts_with_filler", "slow_to_measure"])
@pytest.mark.parametrize("off_for", [0.6, 1.2, 4])
async def test_the_zeros_of_a_restart_permit_no_close(yard, variant, off_for):
    await add(yard, differing("vendor", variant))
    yard.simulated.powered = False
    await asyncio.sleep(off_for)
    yard.simulated.powered = True
    await asyncio.sleep(6)

    assert True not in yard.bench.history("dzzb5", "no_voltage_ready")
    assert False not in yard.bench.history("dzzb5", "in_service")
    assert yard.device.reading.number("system_voltage") == 100


async def test_a_close_just_after_power_on_says_why_it_must_wait(yard):
    await add(yard, differing("vendor", "slow_to_measure"))
    yard.simulated.powered = False
    await asyncio.sleep(4)
    yard.simulated.powered = True
    await yard.bench.until("dzzb5", "in_service", True)

    assert await yard.command("no_voltage_close") == "refused may_not_be_measuring"


@any_synchronizer
async def test_zeros_at_our_own_start_wait_too(yard, entry):
    await add(yard, entry)
    await yard.unload()
    black_out(yard)
    await yard.load(settle=4.5)

    assert yard.device.reading.flag("no_voltage_ready") is not True
    await yard.bench.until(entry.key, "no_voltage_ready", True, 6)


async def test_a_residual_voltage_is_no_other_number_format_on_a_proven_device(yard):
    await add(yard, differing("vendor", shows_hum=True))
    yard.plant.grid.pin(voltage=1.0, frequency=49.55)
    yard.plant.unit_1.pin(voltage=10.0, frequency=49.55)
    await asyncio.sleep(5)

    assert yard.device.reading.flag("no_voltage_ready") is True


async def test_at_0d_a_frequency_with_no_voltage_proves_nothing(yard):
    entry = differing("modbus", "frequencies_at_0d", shows_hum=True)
    await add(yard, entry, lambda y: y.plant.grid.pin(voltage=1.5))

    assert await yard.command("no_voltage_close") == "refused unknown_map"


async def test_a_field_that_cannot_be_read_is_named_as_the_cause(yard):
    await add(yard, differing("vendor"))
    yard.plant.grid.supplied = False
    yard.simulated.pin(closed=2)

    assert await yard.command("no_voltage_close") == "refused unexpected_value"


async def test_filler_confirms_no_stop(yard):
    await add(yard, differing("modbus", filler_time=30))
    yard.simulated.power_cycle()
    yard.faults.refuse_writes = True

    assert await yard.press("in_service", False) == "unknown still_in_service"
    assert doubts(yard) == ["filler"]


async def test_a_fault_shows_though_the_lamp_is_odd(yard):
    await add(yard, differing("vendor"), lambda y: y.simulated.pin(closed=2))
    reading = yard.device.reading

    assert (reading.values["close_completed"], reading.flag("fault")) == (None, False)
    assert reading.flag("sync_permitted") is not True
    yard.plant.unit_1.pin(voltage=70)
    await yard.bench.until("dzzb5", "fault", True, 2)
