"""The speed monitor's settings, clock and maintenance."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.powerhouse.simulator import Faults
from custom_components.powerhouse.simulator.wire import drop

from .support import DONE, OPERATOR, UNCHANGED, nhr, y702

THRESHOLD = ("relay_6_threshold", 120.07)


async def stopped(yard, **options):
    await yard.add(nhr(), **options)
    yard.plant.unit_1.stand_still()


async def maintain(yard, *command, **options):
    return await yard.command(*command, maintenance=True, **options)


async def test_a_setting_rewritten_a_hundred_times_is_written_once(yard):
    await yard.add(nhr())

    endings = [await yard.command(*THRESHOLD) for _ in range(101)]

    assert endings == [DONE, *[UNCHANGED] * 100]
    assert len(yard.on_wire("02 10")) == len(yard.on_wire("02 10 0A 0A 00 02 04 00 00 2E E7")) == 1


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("relay_1_threshold", 300.01, "out_of_range"),
        ("relay_1_threshold", -0.01, "out_of_range"),
        ("relay_1_threshold", float("nan"), "out_of_range"),
        ("relay_1_threshold", "12", "out_of_range"),
        ("relay_1_threshold", None, "out_of_range"),
        ("pole_pairs", True, "out_of_range"),
        ("relay_1_threshold", 12.345, "off_step"),
        ("relay_5_latch", 1, "not_an_option"),
        ("relay_1_direction", "sideways", "not_an_option"),
        ("set_clock", "1970-01-01T00:00:00", "bad_time"),
        ("set_clock", "2100-01-01T00:00:00", "bad_time"),
        ("set_clock", "noon", "bad_time"),
        ("transmitter_low_current", 20, "span_inverted"),
        ("transmitter_high", 0, "span_inverted"),
    ],
)
async def test_a_bad_value_is_refused_and_recorded(yard, key, value, cause):
    await yard.add(nhr(), settle=2)

    assert await yard.command(key, value) == f"refused {cause}"
    assert not yard.on_wire((b"\x02\x06", b"\x02\x10"))
    assert [each.data["cause"] for each in await yard.records()] == [cause]


@pytest.mark.parametrize("command", [THRESHOLD, ("set_clock", "2031-05-06T07:08:09")])
@pytest.mark.parametrize(
    ("fault", "ending"), [("lose_acknowledgements", DONE), ("refuse_writes", "failed rejected")]
)
async def test_a_write_goes_once(yard, command, fault, ending):
    await yard.add(nhr(), faults=Faults(**{fault: True}))

    assert await yard.command(*command) == ending
    assert len(yard.on_wire("02 10")) == 1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (THRESHOLD, "read_back_differs"),
        (("set_clock", "2031-05-06T07:08:09"), "no_change"),
        (("set_clock", "2021-05-06T07:08:09"), "no_change"),
    ],
)
async def test_a_write_that_did_not_take_fails_only_if_it_was_acknowledged(yard, command, cause):
    await yard.add(nhr(), faults=Faults(refuse_writes=True))
    yard.faults.once(drop(), request=b"\x02\x10")
    assert await yard.command(*command) == "unknown not_acknowledged"

    def acknowledge(reply):
        reply.data = yard.simulated.frame(2, reply.request[1:6])

    yard.faults.once(acknowledge, request=b"\x02\x10")
    assert await yard.command(*command) == f"failed {cause}"


async def test_a_clock_that_shows_no_date_is_not_set(yard):
    await yard.add(nhr())
    blank = yard.simulated.frame(2, b"\x03\x06" + bytes(6))
    yard.faults.once(
        lambda reply: setattr(reply, "data", blank), request=b"\x02\x03\x09", times=999
    )

    assert await yard.command("set_clock", "2031-05-06T07:08:09") == "failed no_change"


async def test_an_echo_with_no_device_is_never_confirmed(yard):
    await yard.add(nhr(), faults=Faults(echo=True))
    yard.after_checks(lambda: setattr(yard.simulated, "powered", False))

    assert await yard.command("pole_pairs", 8) == "unknown lost_contact"


async def test_ports_that_swap_just_before_the_press_get_no_command(yard):
    await yard.add(nhr(), y702(), configured=[nhr()])
    yard.simulated.address, yard.bench.devices["switch"].address = 9, 2

    assert (await yard.command("set_clock", "2031-05-06T07:08:09")).startswith("refused")
    assert not yard.on_wire("02 10")


async def test_another_model_at_the_address_gets_no_command(yard):
    await yard.add(replace(y702(), address=2), configured=[nhr()])

    assert await yard.press("pole_pairs", 8) == "refused wrong_model"


@pytest.mark.parametrize("command", [("address", 9), ("read_calibration",)])
async def test_maintenance_needs_an_admin_an_arming_and_a_stopped_unit(yard, command):
    await stopped(yard)

    assert await maintain(yard, *command, by=OPERATOR) == "refused admin_only"
    assert await yard.press(*command, maintenance=True) == "refused not_armed"
    yard.simulated.pin(pt_break=True)
    assert await maintain(yard, *command) == "refused pt_broken"
    yard.simulated.unpin()
    yard.plant.unit_1.pin(frequency=0.02)
    assert await maintain(yard, *command) == "refused unit_running"
    assert yard.taken == []


@pytest.mark.parametrize(
    ("key", "value", "frame", "ending"),
    [
        ("address", 9, "02 06 0A 50 00 09", DONE),
        ("parity", 1, "02 06 0A 52 00 01", "unknown link_changed"),
        ("baud_rate", 19200, "02 06 0A 51 00 04", "unknown link_changed"),
        ("command", "restore_calibration", "02 06 0C 00 40 00", "unknown not_observable"),
        ("rated_voltage", 230, "02 06 C0 00 00 E6", DONE),
        ("transmitter_low_trim", 1.001, "02 06 C0 1C 03 E9", DONE),
        ("power_coefficient", 65537, "02 10 C0 14 00 02 04 00 01 00 01", "unknown not_observable"),
    ],
)
async def test_maintenance_writes(yard, key, value, frame, ending):
    await stopped(yard)

    assert await maintain(yard, key, value) == ending
    assert len(yard.on_wire(frame)) == len(yard.taken) == 1


async def test_the_link_is_not_rewritten(yard):
    await stopped(yard)

    assert await maintain(yard, "baud_rate", 9600) == UNCHANGED
    assert yard.taken == []


async def test_maintenance_is_read_back(yard):
    await stopped(yard, faults=Faults(refuse_writes=True))
    yard.faults.once(drop(), request=b"\x02\x06")
    assert await maintain(yard, "rated_voltage", 231) == "unknown not_acknowledged"
    yard.faults.once(lambda reply: setattr(reply, "data", reply.request), request=b"\x02\x06")
    assert await maintain(yard, "rated_voltage", 231) == "failed read_back_differs"

    yard.faults.clear()
    yard.faults.once(drop(), request=b"\x02\x03\xc0", times=99)
    assert await maintain(yard, "rated_voltage", 231) == "unknown lost_contact"
    assert await maintain(yard, "read_calibration") == "failed not_readable"


async def test_no_value_of_two_words_is_written_in_an_unknown_order(yard):
    await yard.add(nhr(longs="low_first"), settle=0)
    yard.simulated.settings.update(dict.fromkeys(range(0x0A00, 0x0A14, 2), 0))
    await asyncio.sleep(3)

    assert await yard.command("relay_1_threshold", 50) == "refused word_order_unknown"
    assert yard.taken == []
    assert await yard.command("pt_filter", 7) == DONE
