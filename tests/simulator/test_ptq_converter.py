import asyncio

import pytest

from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.ptq2000c import Order

from .host import rtu

RTU = Entry("sync", "ptq2000c", 4, "rtu")


async def exchange(host, payload):
    return (await host.ask(rtu(f"04 {payload}", "little")))[3:-6]


async def command(host, words):
    assert await exchange(host, f"03 {words}") == "11"
    return await exchange(host, "01")


async def statuses(host, seconds):
    return [reply for _ in range(5 * seconds) if (reply := await exchange(host, "01")) != "11"]


async def test_the_worked_example(line):
    host = await line(RTU)
    host.plant.unit_2.pin(frequency=49.8, voltage=100)
    record = bytes.fromhex(await command(host, "0A 00"))
    assert record[:10] == bytes.fromhex("15 19 13 74 13 88 03 E8 03 E8")
    assert record[12:] == (216).to_bytes(2) + bytes(13)


async def test_parameters(line):
    host = await line(RTU)
    assert await command(host, "08 00") == (
        "15 18 FC 01 01 00 00 00 00 00 09 60 00 00 14 32 24 0F 64 1E 1E 3C 04 1E 0A 73"
    )
    assert await command(host, "09 00") == "15 0A FC 00 00 00 1E 64 64 14 32 00"


@pytest.mark.parametrize(("high_first", "order"), [(True, "little"), (False, "big")])
async def test_only_one_crc_order_is_answered(line, high_first, order):
    host = await line(RTU)
    host.device.crc_high_first = high_first
    replies = {await host.ask(rtu("04 01", tried)) for tried in ("big", "little")}
    assert replies == {"", rtu("04 11", order)}


async def test_ascii_sums_characters_and_allows_a_pause(line):
    host = await line(Entry("sync", "ptq2000c", 4, "ascii"))
    assert await host.ask(b":0401FB\r\n".hex()) == ""
    assert await host.ask(b":040".hex(), wait=0.5) == ""
    assert bytes.fromhex(await host.ask(b"1C5\r\n".hex())) == b":0411C6\r\n"


async def test_a_start_trims_and_closes_in_phase(line):
    host = await line(RTU)
    assert await command(host, "01 00") == "13 01 00"
    assert await statuses(host, 20) == ["13 03 00", "13 05 00"]
    (close,) = host.plant.closes
    assert abs(close.angle) < 3.6
    assert 0 < close.slip <= 0.2


async def test_approval_is_waited_for_and_not_acknowledged(line):
    host = await line(RTU)
    host.device.settings.needs_approval = True
    await command(host, "01 00")
    assert await statuses(host, 30) == ["13 03 00"]
    await exchange(host, "03 04 00")
    assert await statuses(host, 20) == ["13 05 00"]


async def test_manual_mode_closes_only_from_the_panel(line):
    host = await line(RTU)
    host.device.settings.manual_close = True
    host.device.press(Order.START)
    assert await statuses(host, 30) == ["13 01 00", "13 03 00"]
    assert await command(host, "04 00") == "13 07 00"
    host.device.press(Order.APPROVE)
    assert await statuses(host, 20) == ["13 05 00"]


async def test_abort_and_a_stuck_breaker(line):
    host = await line(RTU)
    host.plant.unit_2.breaker.stuck = True
    await command(host, "01 00")
    await exchange(host, "03 02 00")
    assert await statuses(host, 20) == ["13 03 00", "13 02 00"]
    await command(host, "01 00")
    assert (await statuses(host, 20))[-1] == "13 06 00"


async def test_the_tie_line_closes_once_the_power_angle_allows(line):
    host = await line(RTU)
    host.plant.tie.power_angle = 45
    assert await command(host, "05 32") == "13 07 00"
    await command(host, "01 01")
    assert await statuses(host, 5) == ["13 0D 01"]
    await exchange(host, "03 05 32")
    assert await statuses(host, 5) == ["13 04 01", "13 0C 01", "13 05 01"]
    assert host.plant.closes[0].angle == pytest.approx(45)


@pytest.mark.parametrize(("allowed", "status"), [(True, "13 05 00"), (False, "13 07 00")])
async def test_no_voltage_close(line, allowed, status):
    host = await line(RTU)
    host.device.settings.no_voltage_close = allowed
    host.station.run("dead_bus")
    await exchange(host, "03 04 00")
    assert await statuses(host, 2) == [status]
    assert host.plant.grid.live is allowed


@pytest.mark.parametrize("payload", ["03 10 00", "03 01 08", "03 05 09", "03 05 51", "06 01 00"])
async def test_nonsense_is_objected_to(line, payload):
    host = await line(RTU)
    assert await exchange(host, payload) == "81"
    assert not host.device.commands


async def test_a_speed_monitors_read_is_taken_as_a_start(line):
    host = await line(RTU)
    host.device.crc_high_first = False
    await host.ask(rtu("04 03 01 00 00 02"))
    assert [command.kind for command in host.device.commands] == ["start"]


async def test_polls_out_of_pace_are_counted(line):
    host = await line(RTU)
    for wait in (0.1, 0.09, 1.0, 1.1, 0.1):
        host.send(rtu("04 01", "little"))
        await asyncio.sleep(wait)
    assert (host.device.polls, host.device.fast_polls, host.device.slow_polls) == (5, 1, 1)
