"""The NHR-3800 and the Y-702: their manuals' frames, and their drivers against pymodbus."""

import asyncio
from contextlib import asynccontextmanager
from datetime import datetime

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from custom_components.powerhouse.bus.line import Permit
from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.devices import NHR3800, Y702, modbus
from custom_components.powerhouse.devices.domain import InvalidValueError
from custom_components.powerhouse.devices.frames import BadFrameError, RejectedError
from custom_components.powerhouse.devices.nhr3800 import codec as nhr3800
from custom_components.powerhouse.devices.nhr3800.registers import GROUP_A, GROUP_B, LIVE
from custom_components.powerhouse.devices.reading import Unexpected
from custom_components.powerhouse.devices.y702 import codec as y702

from .frames import rtu, x


@pytest.mark.parametrize(
    ("request_", "frame"),
    [
        (nhr3800.read("", 1, LIVE[:1]), "01 03 01 00 00 02 C5 F7"),
        (nhr3800.read_coils(1, 0, 8), "01 01 00 00 00 08 3D CC"),
        (nhr3800.read("", 1, LIVE[:6]), "01 03 01 00 00 0C 44 33"),
        (modbus.read_registers("", 1, 0x0A00, 0x20), "01 03 0A 00 00 20 47 CA"),
        (y702.read_states(1), "01 01 00 00 00 08 3D CC"),
        (modbus.read_registers("", 1, 0x26, 3), "01 03 00 26 00 03 E4 00"),
        # The manuals misprint the CRCs of these four.
        (modbus.read_coils("", 1, 0x0100, 2), "01 01 01 00 00 02 BC 37"),
        (modbus.write_registers("", 1, 0x0905, [0x43]), "01 06 09 05 00 43 DB A6"),
        (modbus.write_registers("", 1, 0x0903, [10, 50]), "01 10 09 03 00 02 04 000A 0032 78 3D"),
        (y702.write(1, y702.Coil.CLOSE_NORMAL), "01 05 00 00 FF 00 8C 3A"),
        (y702.write(1, y702.Coil.CLOSE_STANDBY), "01 05 00 02 FF 00 2D FA"),
        (y702.NORMAL.request(1), "01 03 00 14 00 03 45 CF"),
        (y702.STANDBY.request(1), "01 03 00 17 00 03 B5 CF"),
    ],
)
def test_the_manuals_requests(request_, frame):
    assert request_.frame == x(frame)


def test_the_manuals_replies():
    assert modbus.registers(x("01 03 06 00 14 00 14 00 05 91 71"), 3) == (20, 20, 5)
    assert modbus.write_registers("", 1, 0x0903, [10, 50]).fits(x("01 10 09 03 00 02 B2 54"))
    for frame in ("01 83 02 C0 F1", "01 85 02 C3 51"):
        with pytest.raises(RejectedError) as error:
            modbus.check(x(frame))
        assert error.value.code == 2


@pytest.mark.parametrize(
    "reply",
    [
        x("01 03 06 00 E7 00 E5 00 E9 C5 1B"),
        rtu("01 03 04 00E7 00E5"),
    ],
)
def test_a_reply_that_cannot_be(reply):
    with pytest.raises(BadFrameError):
        y702.NORMAL.decode(reply)


def test_numbers_with_no_meaning_are_values_that_we_do_not_have():
    assert nhr3800.decode(LIVE[:1], rtu("01 03 04 FFFF FFFF")) == {"frequency": None}
    assert nhr3800.decode_clock(rtu("01 03 06 0000 0000 0000"))["clock"] is None


def test_an_odd_field_costs_only_itself():
    odd = Unexpected("")
    assert list(y702.NORMAL.decode(rtu("01 03 06 FFFF 00E5 00E9")).values()) == [odd, 229, 233]
    assert list(nhr3800.decode(GROUP_B[:2], rtu("01 03 04 0001 005A")).values()) == [odd, "rising"]
    thresholds = nhr3800.decode_thresholds(rtu("01 03 28 2710 0000" + "0000 2710" * 9))
    assert list(thresholds.values()) == [odd, *[100] * 9, False]


@pytest.mark.parametrize("past_the_end", [b"", bytes(30), b"\xff" * 30])
def test_short_texts_are_read_whatever_follows_them(past_the_end):
    data = "N3800V1.02MB1  ".encode("utf-16-be") + past_the_end
    texts = nhr3800.decode_identity(len(data) // 6, rtu(f"01 03 {len(data):02X} {data.hex()}"))
    assert list(texts.values()) == ["N3800", "V1.02", "MB1"]


def test_the_nhr3800s_writes():
    assert nhr3800.write(1, GROUP_A[7], 140.01).frame == rtu("01 10 0A0E 0002 04 0000 36B1")
    moment = datetime.fromisoformat("2027-01-31T23:59:08")
    assert nhr3800.write_clock(1, moment).frame == rtu("01 10 0900 0003 06 2701 3123 5908")
    with pytest.raises(InvalidValueError):
        nhr3800.write(1, GROUP_A[7], 140.005)
    with pytest.raises(ValueError, match="read-only"):
        nhr3800.write(1, LIVE[0], 50)


@asynccontextmanager
async def served(model, coils, registers):
    """Run a driver against a pymodbus server that has these addresses and no others."""

    def blocks():
        return [
            SimData(at, values=list(each), datatype=DataType.UINT16)
            for at, each in registers.items()
        ]

    def bits():
        return [SimData(0, values=[bool(each) for each in coils], datatype=DataType.BITS)]

    device = SimDevice(1, (bits(), bits(), blocks(), blocks()))
    server = ModbusTcpServer(device, framer=FramerType.RTU, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    port = server.transport.sockets[0].getsockname()[1]
    line = PolledLine(LineSettings(f"socket://127.0.0.1:{port}"))
    driver = model.driver(line, 1, None)
    tasks = [asyncio.create_task(each.run()) for each in (line, driver)]
    try:
        await asyncio.sleep(3)
        yield driver
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await server.shutdown()


async def command(model, driver, key, value):
    send_by = asyncio.get_running_loop().time() + 2
    permit = Permit(send_by=send_by, holds=lambda: True, sent=lambda _: None)
    await model.commands[key].act(driver, value, permit)


@pytest.mark.usefixtures("warped")
async def test_the_y702_driver_against_pymodbus():
    registers = {0x06: [264, 187, 260, 190, 3, 5, 2, 60], 0x14: [0, 1, 2, 221, 223, 225]}
    async with served(Y702, [0, 1, 1, 0, 1, 0, 1, 0], registers) as driver:
        expected = {
            "source": "standby",
            "both_closed": False,
            "normal_closed": False,
            "normal_problem": True,
            "standby_closed": True,
            "standby_problem": False,
            "automatic": True,
            "auto_return": False,
            "priority": "normal",
            **{f"normal_voltage_{phase}": n for n, phase in enumerate("abc")},
            **{f"standby_voltage_{phase}": 221 + 2 * n for n, phase in enumerate("abc")},
            "normal_overvoltage": 264,
            "normal_undervoltage": 187,
            "standby_overvoltage": 260,
            "standby_undervoltage": 190,
            "to_standby_delay": 3,
            "to_normal_delay": 5,
            "generator_start_delay": 2,
            "generator_stop_delay": 60,
        }
        assert {key: driver.reading.values[key] for key in expected} == expected
        await command(Y702, driver, "priority", "standby")
        assert driver.reading.values["priority"] == "standby"
        assert not driver.line.statistics.line.faults


def longs(*values):
    return [word for value in values for word in divmod(value, 0x10000)]


@pytest.mark.usefixtures("warped")
async def test_the_nhr3800_driver_against_pymodbus():
    registers = {
        0x0100: longs(4998, 500, 9996, 1003, 6501, 650, 13002, 1187),
        0x0800: b"N3800V1.02MB1  ",
        0x0900: [0x2612, 0x2117, 0x3059],
        0x0A00: longs(*range(1000, 11_000, 1000)),
        0x0A20: [0, 0x5A] * 6,
        0x0A30: longs(*range(25, 250, 25)),
        0x0A50: [1, 3, 0, 50, 60, 500, 6, 7, 8, 9, 10, 11],
        0x0B00: [8, 20, 4, *longs(100_000, 0)],
    }
    async with served(NHR3800, [1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1], registers) as driver:
        values = driver.reading.values
        assert None not in values.values()
        expected = {
            "frequency": 49.98,
            "speed": 500,
            "speed_percent": 99.96,
            "voltage": 100.3,
            "peak_frequency": 65.01,
            "peak_speed": 650,
            "peak_speed_percent": 130.02,
            "peak_voltage": 118.7,
            **{f"relay_{n}": n in {1, 8} for n in range(1, 9)},
            "pt_break": False,
            "fault": True,
            "model_name": "N3800",
            "firmware_version": "V1.02",
            "protocol_version": "MB1",
            "clock": "2026-12-21T17:30:59",
            **{f"relay_{n}_threshold": 10 * n for n in range(1, 9)},
            "relay_return": 90,
            "relay_enable_speed": 100,
            **{f"relay_{n}_direction": ("rising", "falling")[n % 2] for n in range(1, 9)},
            **{f"relay_{n}_latch": n % 2 == 0 for n in range(5, 9)},
            **{f"relay_{n}_delay": n / 4 for n in range(1, 9)},
            "reset_delay": 2.25,
            "baud_rate": 9600,
            "rated_speed": 500,
            "display_averaging": 11,
            "transmitter_source": "peak_voltage",
            "transmitter_high": 100_000,
        }
        assert {key: values[key] for key in expected} == expected
        for key, value in (("relay_8_delay", 700.5), ("relay_1_direction", "rising")):
            await command(NHR3800, driver, key, value)
            assert driver.reading.values[key] == value
