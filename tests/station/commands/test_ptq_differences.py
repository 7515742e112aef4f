"""A PTQ2000C that differs from its manual: what it still shows, and what it is never sent."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.powerhouse.devices.first_contact import Profile
from custom_components.powerhouse.devices.ptq2000c.conditions import flags_disagree
from custom_components.powerhouse.devices.ptq2000c.driver import PtqDriver
from custom_components.powerhouse.simulator.models.ptq2000c.state import Order, Status

from .support import DONE, now, ptq, until
from .test_ptq2000c import frame


async def add(yard, protocol, *variants, **options):
    await yard.add(replace(ptq(protocol, **options), variants=variants), settle=2)


def doubts(yard):
    return {each.cause.value: each.keys for each in yard.device.driver.doubts()}


def change_run_state(yard, index, byte):
    """Have a converter send another byte in its run state."""
    frame_of = yard.simulated.frame

    def changed(address, payload):
        if payload[:2] == b"\x15\x19":
            payload = payload[: 2 + index] + bytes([byte]) + payload[3 + index :]
        return frame_of(address, payload)

    yard.simulated.frame = changed


async def test_a_lead_time_of_4_costs_that_field_and_no_command(yard):
    await add(yard, "rtu", "short_lead_time")

    assert doubts(yard) == {"unexpected_value": ("lead_time",)}
    assert await yard.command("start") == DONE
    assert await yard.press("abort") == DONE


async def test_an_odd_state_never_lets_an_approval_pass(yard):
    await add(yard, "rtu")
    yard.simulated.settings.needs_approval = True
    yard.plant.unit_2.pin(frequency=50.1)
    yard.simulated.press(Order.START)
    change_run_state(yard, 14, 0x80)
    await asyncio.sleep(1)

    assert await yard.command("approve_close") == "refused state_not_understood"
    assert yard.device.reading.values["slip"] == 0.1


async def test_an_odd_close_state_hides_no_fault_and_permits_no_close(yard):
    await add(yard, "rtu")
    change_run_state(yard, 12, 0x80)
    yard.plant.grid.supplied = False

    assert await yard.command("no_voltage_close") == "refused unexpected_value"
    assert yard.device.reading.values["status"] == "fault"


async def test_no_channel_is_started_while_the_active_one_is_unknown(yard):
    await add(yard, "direct", "short_channel_record")

    assert await yard.command("start") == "refused channel_unknown"


async def test_swapped_sides_never_close_on_a_live_bus_and_the_fault_shows(yard):
    await add(yard, "rtu", "system_first")
    yard.plant.unit_2.stand_still()

    assert await yard.command("no_voltage_close") == "refused flags_disagree"
    await asyncio.sleep(4)
    values = yard.device.reading.values
    assert (values["system_voltage"], values["dead_bus"], values["fault"]) == (None, None, True)
    assert yard.taken == []


@pytest.mark.parametrize(
    ("system", "flags", "disagree"),
    [
        (0, {}, False),
        (0, {"fault_system_no_pt": True, "fault_system_undervoltage": True}, False),
        (0, {"voltage_state": "high", "frequency_state": "low"}, False),
        (0, {"fault_system_overvoltage": True}, True),
        (0, {"same_frequency": True}, False),
        (0, {"same_frequency": True, "system_frequency": 0}, True),
        (0, {"voltage_state": "low"}, True),
        (100, {"fault_system_no_pt": True}, True),
        (100, {"fault_incoming_no_pt": True}, True),
        (110, {"fault_system_undervoltage": True}, True),
        (100, {"frequency_state": "high"}, False),
        (100, {"frequency_state": "low"}, True),
    ],
)
def test_only_a_flag_that_is_set_can_contradict_the_figures(system, flags, disagree):
    figures = {"system_voltage": system, "incoming_voltage": 100}
    figures |= {"system_frequency": 50, "incoming_frequency": 50.3}
    assert flags_disagree(dict.fromkeys(PtqDriver.reported) | figures | flags) is disagree


@pytest.mark.parametrize("variant", ["idle_zeros", "idle_no_pt"])
async def test_the_zeros_of_an_idle_device_are_no_dead_bus(yard, variant):
    await add(yard, "rtu", variant)
    assert await yard.command("start") == DONE
    await until(lambda: yard.device.reading.flag("readings_proven"))
    assert await yard.press("abort") == DONE
    await asyncio.sleep(7)

    assert await yard.command("no_voltage_close") == "refused may_not_be_measuring"
    assert "filler" in doubts(yard)


async def test_a_run_that_we_joined_late_shows_nothing_about_idle_zeros(yard):
    await add(yard, "rtu", "idle_no_pt")
    assert await yard.command("start") == DONE
    yard.device.driver.remembered.clear()
    await yard.unload(for_good=False)
    await yard.load(2)
    assert await yard.press("abort") == DONE
    await asyncio.sleep(7)

    assert await yard.command("no_voltage_close") == "refused may_not_be_measuring"


async def test_a_blackout_during_a_run_bars_no_black_start(yard):
    await add(yard, "rtu")
    yard.plant.unit_2.pin(frequency=51)
    assert await yard.command("start") == DONE
    yard.plant.grid.supplied = False
    yard.plant.unit_2.pin(frequency=0, voltage=0)
    await asyncio.sleep(2)
    await yard.press("abort")
    await asyncio.sleep(2)

    assert yard.device.reading.flag("dead_bus") is True


async def test_a_bus_that_is_dead_after_a_restart_is_believed_after_five_seconds(yard):
    await add(yard, "rtu")
    yard.simulated.powered = yard.plant.grid.supplied = False
    yard.simulated.settings.overvoltage = 120
    await asyncio.sleep(2)
    yard.simulated.powered, back_at = True, now()

    await until(lambda: yard.device.reading.flag("dead_bus"))

    assert 5 <= now() - back_at < 7
    assert yard.device.reading.values["overvoltage_limit"] == 120
    assert await yard.command("no_voltage_close") == DONE


async def test_counting_from_one_holds_for_commands_on_a_direct_line(yard):
    await add(yard, "direct", "channels_from_one", "words_swapped", "twos_complement")
    yard.bench.profiles["ptq"] = Profile(True, frozenset({"channels_from_one"}), "direct")
    await yard.unload()
    await yard.load(2)
    values = yard.device.reading.values
    assert (values["active_channel"], values["slip"], values["lead_angle"]) == (1, 0.3, -32.4)

    await yard.press("channel", "2")
    assert await yard.command("start") == DONE
    assert yard.simulated.selected == 1


@pytest.mark.parametrize("variant", ["selector_cannot_start", "cannot_start_unreported"])
async def test_a_start_that_the_selector_cannot_execute_fails_at_once(yard, variant):
    await add(yard, "direct", variant)
    pressed = now()

    assert await yard.command("start") == "failed selector_cannot_start"

    assert now() - pressed < 1
    assert len(yard.on_wire(frame("direct", 1))) == 1
    assert yard.device.reading.flag("selector_cannot_start")
    yard.simulated.selector_can_start = True
    assert await yard.command("start") == DONE
    assert yard.device.reading.flag("selector_cannot_start") is False


@pytest.mark.parametrize(
    ("variants", "within"),
    [((), 0.11), (("selector_answers_reports",), 0.13), (("commands_after_query_only",), 0.16)],
)
async def test_a_report_on_the_line_neither_collides_nor_holds_up_an_abort(yard, variants, within):
    await add(yard, "direct", *variants)
    for pause in (0.005, 0.02, 0.035, 0.05, 0.065):
        yard.simulated.press(Order.START)
        await asyncio.sleep(0.3)
        yard.simulated.report(Status.NORMAL, 0)
        await asyncio.sleep(pause)
        abort, pressed = asyncio.create_task(yard.press("abort")), now()
        await until(lambda: not yard.simulated.running)
        assert now() - pressed < within
        assert await abort == DONE
    assert yard.wire.collisions == yard.simulated.statistics.suspensions == 0
