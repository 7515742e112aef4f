import asyncio

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from custom_components.powerhouse.simulator import Entry

from .host import rtu

MONITOR = Entry("speed", "nhr3800", 1)


async def test_the_manuals_read_requests(line):
    host = await line(MONITOR)
    assert await host.ask("01 03 01 00 00 02 C5 F7") == rtu("01 03 04 00 00 13 42")
    assert await host.ask("01 01 00 00 00 08 3D CC") == rtu("01 01 01 1C")
    assert (await host.ask("01 03 01 00 00 0C 44 33")).startswith(
        "01 03 18 00 00 13 42 00 00 01 ED"
    )
    assert (await host.ask("01 03 0A 00 00 20 47 CA")).startswith("01 03 40 00 00 01 F4")


async def test_pymodbus_reads_and_writes(line):
    host = await line(MONITOR)
    async with AsyncModbusTcpClient(
        "127.0.0.1", port=host.station.port, framer=FramerType.RTU
    ) as client:
        live = await client.read_input_registers(0x100, count=8)
        assert live.registers == [0, 4930, 0, 493, 0, 9860, 0, 980]
        identity = await client.read_holding_registers(0x800, count=15)
        assert bytes(identity.registers) == b"N3800SIM.1V1.00"
        await client.write_registers(0xA0A, [1, 2])
        assert (await client.read_holding_registers(0xA0A, count=2)).registers == [1, 2]
        await client.write_registers(0x900, [0x2702, 0x2823, 0x5958])
        await asyncio.sleep(3)
        clock = await client.read_holding_registers(0x900, count=3)
        assert clock.registers == [0x2703, 0x0100, 0x0001]
    assert [command.kind for command in host.device.commands] == ["write 0A0A", "write 0900"]


@pytest.mark.parametrize(
    ("body", "refusal"),
    [
        ("03 01 00 00 01", "83 02"),
        ("03 01 01 00 02", "83 02"),
        ("04 0A 12 00 04", "84 02"),
        ("03 0A 00 00 3E", "83 02"),
        ("03 0C 00 00 01", "83 02"),
        ("03 C0 0E 00 01", "83 02"),
        ("01 00 00 00 0B", "81 02"),
        ("06 0A 00 00 01", "86 03"),
        ("06 0A 20 00 01", "86 03"),
        ("06 0B 02 00 14", "86 03"),
        ("06 09 00 26 13", "86 03"),
        ("06 0C 00 12 34", "86 03"),
        ("10 01 00 00 02 04 00 00 00 01", "90 03"),
        ("10 0A 00 00 02 02 00 00", "90 03"),
        ("05 00 00 FF 00", "85 01"),
    ],
)
async def test_refusals(line, body, refusal):
    host = await line(MONITOR)
    assert await host.ask(rtu(f"01 {body}")) == rtu(f"01 {refusal}")
    assert not host.device.commands


async def test_coil_9_can_be_readable(line):
    host = await line(MONITOR)
    host.device.coil_9_readable = host.device.fault = True
    assert await host.ask(rtu("01 01 00 00 00 0B")) == rtu("01 01 02 1C 04")


async def test_a_new_address_and_baud_rate_apply_after_the_reply(line):
    host = await line(MONITOR)
    assert await host.ask(rtu("01 16 0A 50 00 01 02 00 07")) == rtu("01 16 0A 50 00 01")
    assert await host.ask(rtu("01 03 0A 50 00 01")) == ""
    assert await host.ask(rtu("07 06 0A 51 00 04")) == rtu("07 06 0A 51 00 04")
    assert await host.ask(rtu("07 03 0A 50 00 01")) == ""


async def test_delay_return_latch_and_reset(line):
    host = await line(MONITOR)
    host.device.settings[0xA3A] = 200

    async def picked_up(percent, seconds):
        host.plant.unit_1.pin(frequency=percent / 2)
        await asyncio.sleep(seconds)
        return [number for number, state in enumerate(host.device.relays, 1) if state]

    assert await picked_up(116, 1.5) == [3, 4, 5]
    assert await picked_up(116, 1) == [3, 4, 5, 6]
    assert await picked_up(114, 1) == [3, 4, 5, 6]
    assert await picked_up(112, 1) == [3, 4, 5]
    assert await picked_up(151, 1) == [3, 4, 5, 7, 8]
    assert await picked_up(0, 1) == [1, 2, 8]
    assert await picked_up(0, 10) == []
    assert await picked_up(20, 1) == []
    assert host.device.peaks[2] == 15100
