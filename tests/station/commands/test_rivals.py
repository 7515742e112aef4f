"""A close with no synchronism check tolerates no other close, on any line."""

import asyncio

import pytest

from custom_components.powerhouse.simulator.models.ptq2000c.state import Order
from custom_components.powerhouse.simulator.wire import drop

from .support import DONE, dzzb5, ptq, until, y702


@pytest.fixture
async def two(yard):
    """A PTQ2000C and a DZZB-5 on two lines. The DZZB-5 faces a dead bus."""
    [other] = await yard.add(ptq(), settle=0)
    other_side = (other, yard.simulated, yard.plant)
    await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await asyncio.sleep(6)
    return other_side


async def test_two_dead_bus_closes_at_once_make_one(yard):
    first, second = await yard.add(dzzb5(in_service=True), ptq())
    yard.plant.grid.supplied = False
    await asyncio.sleep(2)

    endings = await asyncio.gather(
        *(yard.command("no_voltage_close", device=each) for each in (first, second))
    )

    assert endings.count(DONE) == 1
    assert sum(device.command_count for device in yard.bench.devices.values()) == 1
    assert len(yard.plant.closes) == 1


async def test_a_synchronization_begun_at_a_panel_counts(yard, two):
    other, simulated, _ = two
    simulated.settings.needs_approval = True
    simulated.press(Order.START)
    await asyncio.sleep(2)

    assert await yard.command("no_voltage_close") == "refused other_close"
    assert yard.values == {"other": "ptq"}
    assert await yard.press("abort", device=other) == DONE
    assert await yard.command("no_voltage_close") == DONE


async def test_a_training_run_does_not_count(yard, two):
    other, simulated, _ = two
    other.simulated = simulated.settings.needs_approval = True
    simulated.press(Order.START)
    await asyncio.sleep(2)

    assert await yard.command("no_voltage_close") == DONE


async def test_no_other_close_begins_during_a_dead_bus_close(yard, two):
    other, simulated, _ = two
    yard.faults.refuse_writes = True
    closing = await yard.begin_sent("no_voltage_close")

    assert await yard.command("start", device=other) == "refused other_close"
    assert await closing == "unknown no_change"
    assert not simulated.commands
    await asyncio.sleep(30)
    assert await yard.command("start", device=other) == DONE


async def test_a_close_with_an_unknown_outcome_counts_for_thirty_seconds(yard):
    [other] = await yard.add(ptq(), settle=0)
    yard.plant.grid.supplied = False
    faults = yard.faults
    await yard.add(dzzb5(in_service=True))
    yard.plant.grid.supplied = False
    yard.after_checks(lambda: setattr(faults, "cable_pulled", True))
    assert await yard.command("no_voltage_close", device=other) == "unknown lost_contact"

    await asyncio.sleep(28)
    assert await yard.command("no_voltage_close") == "refused other_close"
    await asyncio.sleep(2)
    assert await yard.command("no_voltage_close") == DONE


async def test_a_close_that_ended_since_the_press_counts(yard):
    """The bus was read as dead after the press, and the other breaker closed after that."""
    [other] = await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await yard.add(ptq(), settle=0)
    yard.plant.grid.supplied = False
    await asyncio.sleep(6)
    slow = await yard.begin("no_voltage_close")
    yard.faults.once(drop(), times=3)

    assert await yard.command("no_voltage_close", device=other) == DONE
    assert await yard.command("auto_voltage", False, device=other) == "confirmed unchanged"
    assert await slow == "refused other_close"
    assert yard.taken == []


async def test_a_transfer_holds_up_a_dead_bus_close_only(yard):
    synchronizer, switch = await yard.add(dzzb5(), y702(transit_time=5))
    yard.plant.grid.supplied = False
    transfer = await yard.begin_sent("close_standby", device=switch)

    assert await yard.command("in_service", True) == DONE
    assert await yard.command("no_voltage_close") == "refused other_close"
    assert await transfer == DONE
    assert await yard.command("no_voltage_close") == DONE
    await until(lambda: synchronizer.reading.flag("close_completed"))
