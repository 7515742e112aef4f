import asyncio

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from custom_components.powerhouse.simulator import Entry, Jitter

from .host import rtu

SWITCH = Entry("switch", "y702", 1)
COILS = "01 01 00 00 00 08 3D CC"
CLOSE_STANDBY = "01 05 00 02 FF 00 2D FA"


async def test_the_manuals_requests(line):
    host = await line(SWITCH)
    assert await host.ask(COILS) == rtu("01 01 01 79")
    assert await host.ask("01 05 00 00 FF 00 8C 3A") == "01 05 00 00 FF 00 8C 3A"
    assert await host.ask("01 03 00 26 00 03 E4 00") == rtu("01 83 02")


@pytest.mark.parametrize("framer", [FramerType.RTU, FramerType.SOCKET])
async def test_pymodbus_makes_a_manual_transfer(line, framer):
    host = await line(SWITCH)
    host.faults.modbus_tcp = framer is FramerType.SOCKET
    async with AsyncModbusTcpClient("127.0.0.1", port=host.station.port, framer=framer) as client:
        await client.write_coil(4, False)
        await asyncio.sleep(4)
        assert (await client.read_holding_registers(0x17, count=3)).registers == [221, 223, 225]
        await client.write_coil(2, True)
        assert (await client.read_coils(0, count=8)).bits[:3] == [False, False, False]
        await asyncio.sleep(30)
        assert (await client.read_coils(0, count=8)).bits[:3] == [False, False, True]
    assert host.plant.service.transfers[0].dark_time == pytest.approx(1)


@pytest.mark.parametrize(
    "body",
    ["03 00 14 00 04", "03 00 0D 00 02", "01 00 00 00 04", "05 00 03 FF 00", "05 00 02 12 34"],
)
async def test_refusals(line, body):
    host = await line(SWITCH)
    assert await host.ask(rtu(f"01 {body}")) == rtu(f"01 8{body[1]} 02")
    assert not host.device.commands


@pytest.mark.parametrize(("toggles", "modes"), [(False, [False, True]), (True, [True, False])])
async def test_the_mode_coil_sets_or_toggles(line, toggles, modes):
    host = await line(SWITCH)
    host.device.mode_coil_toggles = toggles
    for value, automatic in zip(["00 00", "FF 00"], modes, strict=True):
        await host.ask(rtu(f"01 05 00 04 {value}"))
        assert host.device.automatic is automatic


async def test_standby_priority_forces_auto_return_and_moves_the_load(line):
    host = await line(SWITCH)
    await host.ask(rtu("01 05 00 06 00 00"))
    await host.ask(rtu("01 05 00 05 00 00"), wait=15)
    assert await host.ask(COILS) == rtu("01 01 01 34")


async def test_without_auto_return_the_load_stays_on_standby(line):
    host = await line(SWITCH)
    host.device.auto_return = False
    host.station.run("grid_outage")
    await asyncio.sleep(90)
    assert host.plant.service.position == "standby"


async def test_a_change_can_be_slow_to_show(line):
    host = await line(SWITCH)
    host.device.show_delay = 3
    await host.ask(CLOSE_STANDBY, wait=2.5)
    assert await host.ask(COILS, wait=0.6) == rtu("01 01 01 79")
    assert await host.ask(COILS) == rtu("01 01 01 7C")


@pytest.mark.parametrize(("option", "position"), [("stuck", "normal"), ("stuck_open", "none")])
async def test_a_stuck_transfer(line, option, position):
    host = await line(SWITCH)
    setattr(host.device, option, True)
    host.station.run("grid_outage")
    await asyncio.sleep(25)
    assert host.plant.service.position == position


async def test_voltages_jitter_by_a_volt_unless_pinned(line):
    host = await line(SWITCH, jitter=Jitter())

    async def readings():
        return {int((await host.ask(rtu("01 03 00 14 00 01")))[12:14], 16) for _ in range(40)}

    assert await readings() == {230, 231, 232}
    host.plant.service.normal.pin(voltages=(200, 200, 200))
    assert await readings() == {200}
