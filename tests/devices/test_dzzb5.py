import pytest

from custom_components.powerhouse.devices.dzzb5 import conditions, modbus_like, vendor
from custom_components.powerhouse.devices.frames import BadFrameError
from custom_components.powerhouse.devices.reading import Unexpected
from custom_components.powerhouse.simulator import Entry
from tests.bench import PROVEN, bench

from .frames import rtu, x

ODD = Unexpected("")


def checked(body):
    return x(body) + vendor.checksum(x(body))


@pytest.mark.parametrize(
    ("request_", "frame"),
    [
        (vendor.read(100, (0x02, 0x01)), "64 64 02 01 77 3A"),
        (vendor.write(100, "in_service", True), "64 64 05 01 01 5C 0B"),
        (vendor.write(100, "lead_time", 180), "64 64 06 10 18 21 04"),
        (modbus_like.read(100, 0x03), "64 03 00 03 00 01 7D FF"),
        (modbus_like.read(100, 0x0D), "64 03 00 0D 00 02 5C 3D"),
        (modbus_like.write(100, "lead_time", 120), "64 06 00 03 00 12 F0 32"),
    ],
)
def test_the_manuals_requests(request_, frame):
    assert request_.frame == x(frame)


def test_the_manuals_replies():
    assert vendor.decode(x("64 64 06 10 18 00 00 00 65 58")) == {"lead_time": 180}
    assert modbus_like.decode(0x03, x("64 03 01 00 11 C4 40")) == {"lead_time": 110}
    assert modbus_like.decode(0x03, x("64 06 00 03 00 12 F0 32")) == {"lead_time": 120}
    assert modbus_like.decode(0x0D, x("64 03 02 50 03 50 04 9B F6")) == {
        "system_frequency": 50.03,
        "incoming_frequency": 50.04,
    }


@pytest.mark.parametrize(
    ("key", "value", "first", "second"),
    [
        ("in_service", False, "05 01 00", "00 00 00"),
        ("auto_frequency", True, "05 02 01", "01 00 01"),
        ("auto_frequency", False, "05 02 00", "01 00 02"),
        ("auto_voltage", False, "05 03 00", "02 00 02"),
        ("lead_time", 300, "06 10 30", "03 00 30"),
        ("slip_limit", 0.29, "06 11 29", "04 00 29"),
        ("voltage_limit", 10, "06 12 10", "05 00 10"),
        ("system_pt_correction", -4, None, "06 00 00"),
        ("incoming_pt_correction", 1.3, None, "07 00 53"),
    ],
)
def test_writes_follow_the_tables(key, value, first, second):
    assert modbus_like.write(100, key, value).frame == rtu(f"64 06 00 {second}")
    assert first is None or vendor.write(100, key, value).frame == checked(f"64 64 {first}")


def test_the_commands_without_a_value():
    assert vendor.leave_parameter_mode(100).frame == checked("64 64 07 01")
    assert vendor.no_voltage_close(100).frame == checked("64 64 07 07")
    assert modbus_like.no_voltage_close(100).frame == rtu("64 06 00 0C 00 01")


def test_a_value_out_of_range_makes_no_frame():
    with pytest.raises(ValueError, match="lead_time cannot be 310"):
        vendor.write(100, "lead_time", 310)


def test_the_vendor_checksum_cannot_see_bit_0():
    assert checked("64 64 03 08 00 00 00 00")[-2:] == checked("64 64 03 08 01 00 00 00")[-2:]


@pytest.mark.parametrize(
    "body", ["64 65 03 10 11 00 00 00", "64 64 03 09 01 00 00 00", "64 64 03 10 11"]
)
def test_a_vendor_reply_that_cannot_be(body):
    with pytest.raises(BadFrameError):
        vendor.decode(checked(body))


@pytest.mark.parametrize(
    ("body", "fields"),
    [
        ("03 10 1A 00 00 00", {"lead_time": ODD}),
        ("03 10 31 00 00 00", {"lead_time": ODD}),
        ("03 10 11 FF FF FF", {"lead_time": 110}),
        ("02 01 02 00 00 00", {"in_service": ODD}),
        ("03 04 50 03 10 04", {"system_voltage": ODD, "incoming_voltage": 100.4}),
        ("03 02 50 03 FF FF", {"system_frequency": 50.03, "incoming_frequency": ODD}),
    ],
)
def test_an_odd_field_costs_only_itself(body, fields):
    assert vendor.decode(checked(f"64 64 {body}")) == fields


@pytest.mark.parametrize(("index", "body"), [(0x03, "64 03 02 00 11"), (0x03, "64 06 00 04 00 12")])
def test_a_protocol_2_reply_that_cannot_be(index, body):
    with pytest.raises(BadFrameError):
        modbus_like.decode(index, rtu(body))


READY = {
    **PROVEN,
    "system_frequency": 50.0,
    "incoming_frequency": 50.2,
    "system_voltage": 100.0,
    "incoming_voltage": 95.0,
    "slip_limit": 0.2,
    "voltage_limit": 5,
    "in_service": True,
    "close_completed": False,
}
DEAD = {"system_voltage": 29.9, "system_frequency": 0.0}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {"slip": 0.2, "voltage_difference": -5, "sync_permitted": True, "fault": False}),
        ({"incoming_frequency": 49.79}, {"frequency_ok": False, "sync_permitted": False}),
        ({"incoming_voltage": 105.1}, {"voltage_ok": False, "sync_permitted": False}),
        ({"in_service": False}, {"frequency_ok": True, "sync_permitted": False}),
        ({"slip_limit": None}, {"frequency_ok": None, "sync_permitted": None}),
        ({"incoming_frequency": 53.01}, {"fault_frequency": True, "fault": True}),
        ({"incoming_voltage": 120.1}, {"fault_voltage": True, "fault_no_pt": False}),
        (DEAD, {"slip": None, "voltage_difference": None, "no_voltage_ready": True}),
        (DEAD, {"fault_no_pt": True, "fault_frequency": False, "sync_permitted": False}),
        (DEAD | {"incoming_voltage": 80}, {"no_voltage_ready": False}),
        (DEAD | {"incoming_voltage": 29}, {"no_voltage_ready": True}),
        ({"system_voltage": 30}, {"no_voltage_ready": False}),
        ({"close_completed": True}, {"slip": None, "system_voltage": None, "fault": False}),
    ],
)
def test_what_follows_from_the_readings(change, expected):
    derived = conditions.derive(READY | change)
    assert {key: derived[key] for key in expected} == expected


@pytest.mark.usefixtures("warped")
@pytest.mark.parametrize(
    ("protocol", "options"),
    [("vendor", {}), ("modbus", {"frequencies_at": 0x0A}), ("modbus", {"frequencies_at": 0x0D})],
)
async def test_the_protocol_and_the_map_are_found_out(protocol, options):
    there = Entry("it", "dzzb5", 100, protocol, options=options)
    async with bench([there], configured=[Entry("it", "dzzb5", 100, "auto")], settle=8) as line:
        expected = {
            "protocol": protocol,
            "system_frequency": 50,
            "incoming_frequency": 49.3,
            "slip": -0.7,
            "system_voltage": 100,
            "lead_time": 110,
            "breaker_time": 110,
            "slip_limit": 0.2,
            "voltage_limit": 5,
            "in_service": False,
            "auto_frequency": False,
            "close_completed": False,
        }
        assert {key: line.value("it", key) for key in expected} == expected
        assert not line.devices["it"].commands
