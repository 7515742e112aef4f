import asyncio

import pytest

from custom_components.powerhouse.simulator import Entry

from .host import rtu, vendor

VENDOR = Entry("sync", "dzzb5", 100, "vendor")
MODBUS = Entry("sync", "dzzb5", 100, "modbus")


async def test_the_vendor_protocols_examples(line):
    host = await line(VENDOR)
    assert await host.ask("64 64 02 01 77 3A") == vendor("64 64 02 01 00 00 00 00")
    assert await host.ask("64 64 05 01 01 5C 0B") == vendor("64 64 05 01 01 00 00 00")
    assert await host.ask("64 64 06 10 18 21 04") == "64 64 06 10 18 00 00 00 65 58"
    assert (host.device.in_service, host.device.lead_time) == (True, 0.18)
    assert [command.kind for command in host.device.commands] == ["in_service", "lead_time"]


async def test_the_modbus_like_protocols_examples(line):
    host = await line(MODBUS)
    host.device.frequencies_at = 0x0D
    host.plant.grid.pin(frequency=50.03)
    host.plant.unit_1.pin(frequency=50.04)
    assert await host.ask("64 03 00 03 00 01 7D FF") == "64 03 01 00 11 C4 40"
    assert await host.ask("64 03 00 0D 00 02 5C 3D") == "64 03 02 50 03 50 04 9B F6"
    assert await host.ask("64 06 00 03 00 12 F0 32") == "64 06 00 03 00 12 F0 32"
    assert host.device.lead_time == 0.12


@pytest.mark.parametrize(
    "body",
    ["06 10 04", "06 10 31", "06 10 1A", "06 11 51", "06 12 11", "05 01 02", "05 01", "03 07"],
)
async def test_a_bad_vendor_request_meets_silence(line, body):
    host = await line(VENDOR)
    assert await host.ask(vendor(f"64 64 {body}")) == ""
    assert not host.device.commands


async def test_a_vendor_write_blocks_the_close_until_parameter_mode_is_left(line):
    host = await line(VENDOR)
    await host.ask(vendor("64 64 05 01 01"))
    await host.ask(vendor("64 64 05 02 01"), wait=60)
    assert not host.plant.closes
    await host.ask(vendor("64 64 07 01"), wait=20)
    assert len(host.plant.closes) == 1
    assert await host.ask(vendor("64 64 03 08")) == vendor("64 64 03 08 01 00 00 00")
    assert await host.ask(vendor("64 64 03 06")) == vendor("64 64 03 06 11 00 00 00")


async def test_test_mode_gives_no_output_and_readings_freeze_until_a_power_cycle(line):
    host = await line(VENDOR)
    host.device.auto_frequency = True
    await asyncio.sleep(40)
    assert host.device.closed
    assert not host.plant.unit_1.breaker.closed
    host.plant.unit_1.pin(voltage=88.8)
    assert await host.ask(vendor("64 64 03 04")) == vendor("64 64 03 04 10 00 09 80")
    host.device.power_cycle()
    assert await host.ask(vendor("64 64 03 04")) == vendor("64 64 03 04 10 00 08 88")


@pytest.mark.parametrize(
    ("system", "incoming", "closes"), [(0, 98, 1), (29, 10, 1), (31, 98, 0), (0, 60, 0)]
)
async def test_no_voltage_close_conditions(line, system, incoming, closes):
    host = await line(MODBUS)
    host.device.in_service = True
    host.plant.grid.pin(voltage=system)
    host.plant.unit_1.pin(voltage=incoming)
    await host.ask(rtu("64 06 00 0C 00 01"), wait=1)
    assert len(host.plant.closes) == closes


async def test_a_modbus_like_write_is_answered_with_a_read_back(line):
    host = await line(MODBUS)
    assert await host.ask(rtu("64 06 00 03 00 31")) == rtu("64 06 00 03 00 11")
    assert await host.ask(rtu("64 06 00 01 00 00")) == rtu("64 06 00 01 00 02")
    assert await host.ask(rtu("64 06 00 06 00 55")) == rtu("64 06 00 06 00 55")
    assert await host.ask(rtu("64 03 00 0B 00 02")) == rtu("64 03 02 10 15 09 80")


async def test_an_unknown_item_leaves_it_deaf_for_two_seconds(line):
    host = await line(MODBUS)
    assert await host.ask(rtu("64 03 00 0D 00 02"), wait=1) == ""
    assert await host.ask(rtu("64 03 00 0A 00 02"), wait=1.1) == ""
    assert await host.ask(rtu("64 03 00 0A 00 02")) == rtu("64 03 02 50 00 49 30")
    assert host.device.hurried == 1
