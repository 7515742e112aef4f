import asyncio

import pytest

from custom_components.powerhouse.devices.frames import BadFrameError, RejectedError
from custom_components.powerhouse.devices.ptq2000c import converter, direct
from custom_components.powerhouse.devices.ptq2000c.converter import Envelope
from custom_components.powerhouse.devices.ptq2000c.messages import KEYS, Order, Report
from custom_components.powerhouse.devices.ptq2000c.selector import SelectorReport
from custom_components.powerhouse.devices.reading import Unexpected
from custom_components.powerhouse.simulator.models.ptq2000c import state
from tests.bench import PROTOCOLS, bench

from .frames import rtu, summed, x

LIMITS = "14 32 24 0F 64 1E 1E 3C 04 1E 0A 73"
every_protocol = pytest.mark.parametrize("protocol", ["direct", "rtu", "ascii"])


def converted(body):
    return converter.decode(Envelope.RTU_LOW_FIRST, rtu(body))


@pytest.mark.parametrize(
    ("order", "value", "first", "second"),
    [
        (Order.START, 1, "14 07 10", "01 00"),
        (Order.ABORT, 8, "14 07 27", "02 07"),
        (Order.CLOSE, 3, "14 07 42", "04 02"),
        (Order.POWER_ANGLE, 80, "15 07 50", "05 50"),
        (Order.SYSTEM, 1, "14 07 80", "08 00"),
        (Order.CHANNEL, 2, "14 07 91", "09 01"),
        (Order.RUN, 1, "14 07 A0", "0A 00"),
    ],
)
def test_orders(order, value, first, second):
    assert direct.encode(7, order, value) == summed(first)
    assert converter.encode(Envelope.RTU_LOW_FIRST, 7, order, value).frame == rtu(f"07 03 {second}")


@pytest.mark.parametrize(("order", "value"), [(Order.START, 0), (Order.POWER_ANGLE, 81)])
def test_a_value_out_of_range_makes_no_frame(order, value):
    with pytest.raises(ValueError, match="cannot take"):
        direct.encode(1, order, value)


def test_the_envelopes():
    assert [converter.poll(each, 1).frame for each in Envelope] == [
        x("01 01 E0 C1"),
        x("01 01 C1 E0"),
        b":0101C2\r\n",
        b":0101FE\r\n",
    ]
    assert converter.decode(Envelope.ASCII, b":011305028C\r\n") == Report("closed", 3)
    assert converted("01 11") is None
    with pytest.raises(RejectedError):
        converted("01 81")


def test_the_manuals_worked_example():
    first = direct.decode(summed("27 01 A0 0E 7413 8813 E803 EB03 B084 B004 02 00"))
    second = converted(f"01 15 19 1374 1388 03E8 03EB 80D8 00D8 00 00 FF {'00' * 10}")
    assert first.values == second.values
    assert first.values.keys() == set(KEYS[Order.RUN])
    assert {key: value for key, value in first.values.items() if value} == {
        "incoming_frequency": 49.8,
        "system_frequency": 50,
        "incoming_voltage": 100,
        "system_voltage": 100.3,
        "phase_angle": -21.6,
        "lead_angle": 21.6,
        "frequency_state": "low",
        "voltage_state": "normal",
    }


def test_both_protocols_give_the_same_system_parameters():
    first = direct.decode(summed(f"27 01 80 0F FC 39 D7 {LIMITS}"))
    second = converted(f"01 15 18 FC 01 01 00 01 00 01 10 0960 01 FF {LIMITS}")
    assert first.values == second.values
    assert first.values == {
        **{f"channel_{n}_enabled": n <= 2 for n in range(1, 9)},
        "multi_channel": True,
        "no_voltage_close_allowed": True,
        "manual_close": False,
        "approval_required": True,
        "baud_rate": 2400,
        "frequency_regulation": True,
        "voltage_regulation": False,
        "voltage_regulation_mode": "digital_count",
        "channel_1_mode": "line_slip",
        "channel_1_phase_shift": -30,
        "generator_slip_limit": 0.2,
        "generator_voltage_limit": 5,
        "generator_angle_limit": 3.6,
        "line_slip_limit": 0.15,
        "line_voltage_limit": 10,
        "line_power_angle": 30,
        "frequency_pulse": 300,
        "close_pulse": 600,
        "voltage_gain": 4,
        "voltage_pulse": 300,
        "voltage_step_pulse": 100,
        "overvoltage_limit": 115,
    }


def test_both_protocols_give_the_same_channel_parameters():
    first = direct.decode(summed("27 01 91 09 FC 01 E0 1E 3A 64 00 64 28"))
    assert first.values == converted("01 15 0A FC 01 10 01 1E 3A 64 00 64 28").values
    assert first.values == {
        "active_channel": 2,
        "channel_enabled": True,
        "channel_mode": "line_same_frequency",
        "phase_shift": 30,
        "lead_time": 300,
        "incoming_pt_voltage": 58,
        "system_pt_voltage": 100,
        "slip_limit": 0,
        "voltage_limit": 10,
        "channel_power_angle": 40,
    }


@pytest.mark.parametrize(
    ("tail", "shown"),
    [
        ("8F 00", {"close_completed": True}),
        ("F8 00", {"close_failed": True}),
        ("40 02", {"controller_fault": True, "fault_system_no_pt": True}),
        ("21 00", {"frequency_state": "high", "voltage_state": "low"}),
        ("17 00", {"voltage_state": "high", "same_frequency": True, "power_angle_exceeded": True}),
        ("42 00", {"controller_fault": True, "frequency_state": "low"}),
        ("00 90", {"fault_system_undervoltage": True, "fault_incoming_overvoltage": True}),
    ],
)
def test_whole_byte_work_states_come_before_the_nibbles(tail, shown):
    values = direct.decode(summed(f"27 01 A0 0E {'00' * 12} {tail}")).values
    assert {key: value for key, value in values.items() if value and value != "normal"} == shown


@pytest.mark.parametrize(
    ("body", "odd"),
    [
        (f"27 01 A0 0E {'00' * 12} 31 00", {"voltage_state"}),
        (
            f"27 01 A0 0E {'00' * 12} 18 00",
            {"frequency_state", "same_frequency", "power_angle_exceeded"},
        ),
        (f"27 01 A0 0E {'00' * 8} FF7F 0000 00 00", {"phase_angle"}),
        (f"27 01 A0 0E FFFF {'00' * 12}", {"incoming_frequency"}),
        ("27 01 91 09 FC 01 E0 04 3A 64 00 64 28", {"lead_time"}),
        ("27 01 91 09 FC 09 E0 1E 3A 64 00 64 28", {"active_channel"}),
    ],
)
def test_an_odd_field_costs_only_itself(body, odd):
    values = direct.decode(summed(body)).values
    assert {key for key, value in values.items() if isinstance(value, Unexpected)} == odd


def test_an_odd_code_or_channel_leaves_the_rest_of_a_report():
    assert direct.decode(summed("26 01 E0")) == Report(Unexpected("0E"), 1)
    assert direct.decode(summed("26 01 18")) == Report("started", Unexpected("08"))
    assert converted("01 13 0C 00") == converted("01 13 12 00") == Report("same_frequency", 1)


@pytest.mark.parametrize(("count", "tail"), [("0F", ""), ("0F", "00"), ("0F", "FF")])
def test_a_count_that_includes_itself_and_padding_change_nothing(count, tail):
    record = "7413 8813 E803 EB03 B084 B004 02 00"
    frame = summed(f"27 01 A0 {count} {record} {tail}")
    assert direct.DirectDialect(1, 9600).split(frame) == ([frame], b"", b"")
    assert direct.decode(frame).values == direct.decode(summed(f"27 01 A0 0E {record}")).values


@pytest.mark.parametrize("body", ["26 01", f"27 01 A0 05 {'00' * 5}", f"27 01 70 0E {'00' * 14}"])
def test_bytes_of_another_shape_are_no_frame(body):
    with pytest.raises(BadFrameError):
        direct.decode(summed(body))


def test_only_the_selectors_codes_with_one_meaning_are_read():
    read = {code: direct.decode(summed(f"13 01 {code:X}2")) for code in range(16)}
    assert {code: each for code, each in read.items() if each} == {
        0x9: SelectorReport("start_executed", 3),
        0xA: SelectorReport("cannot_start", 3),
        0xE: SelectorReport("self_test_passed", 3),
        0xF: SelectorReport("self_test_failed", 3),
    }


def test_frames_are_found_among_the_selectors_and_only_ours_are_answered():
    dialect = direct.DirectDialect(1, 9600)
    frames = [summed(each) for each in ("11 01", "13 01 10", "26 01 50", "12 01")]
    heard = b"\xff" + summed("12 02") + b"".join(frames) + x("27 01 A0")
    assert dialect.split(heard) == (frames, b"\xff" + summed("12 02"), x("27 01 A0"))
    assert [dialect.is_for_host(each) for each in frames] == [False, False, True, True]
    assert [direct.decode(each) for each in frames] == [None, None, Report("closed", 1), None]


@pytest.mark.usefixtures("warped")
@every_protocol
async def test_the_readings_belong_to_the_active_channel(protocol):
    async with bench([PROTOCOLS[protocol]]) as line:
        line.devices["it"].settings.needs_approval = True
        line.devices["it"].press(state.Order.START, 1)
        await line.until("it", "phase_angle", 20, 3)

        pairs = {(r.values["active_channel"], r.values["slip"]) for r in line.readings["it"]}
        assert {pair for pair in pairs if pair[1] is not None} == {(1, 0.3), (2, 0)}


@pytest.mark.usefixtures("warped")
@every_protocol
async def test_no_report_from_the_panel_is_lost(protocol):
    async with bench([PROTOCOLS[protocol]]) as line:
        heard = []
        line.drivers["it"].reports.subscribe(lambda report: heard.append(report.name))
        for order in [state.Order.START, state.Order.ABORT] * 3:
            line.devices["it"].press(order)
            await asyncio.sleep(0.01)
        await asyncio.sleep(3)
        assert heard == ["started", "aborted"] * 3


@pytest.mark.usefixtures("warped")
@pytest.mark.parametrize("high_first", [True, False])
async def test_a_converter_is_polled_within_its_limits_in_its_own_byte_order(high_first):
    async with bench([PROTOCOLS["rtu"]], settle=0) as line:
        device = line.devices["it"]
        device.crc_high_first = high_first
        await asyncio.sleep(20)
        assert line.value("it", "incoming_frequency") == 50.3
        assert (device.fast_polls, device.slow_polls) == (0, 0)
