"""A host and a device that differ in data bits, parity or stop bits."""

import asyncio

import pytest
import serialx

from custom_components.powerhouse.simulator import Entry, SimulatedStation
from custom_components.powerhouse.simulator.wire import FRAMINGS
from custom_components.powerhouse.simulator.wire.uart import receive

from .host import Host, now, rtu, text

N = "01 03 00 14 00 03 45 CF"
VOLTS = "01 03 06 00 E7 00 E5 00 E9 C5 1A"
CLOSE = "01 05 00 02 FF 00 2D FA"


def switch(framing, **options):
    return Entry("switch", "y702", 1, options={"framing": framing, **options})


@pytest.mark.parametrize(
    ("sent_as", "read_as", "sent", "strict", "lenient"),
    [
        ("8N2", "8N1", "01 03 80", "01 03 80", "01 03 80"),
        # The next start bit is in the place of the second stop bit, except after the last byte.
        ("8N1", "8N2", "00 FF", "", "00 FF"),
        ("8N1", "8N2", "55", "55", "55"),
        # Even parity is 1, like a stop bit, for an odd number of ones.
        ("8E1", "8N1", "01 03 80", "01 80", "01 03 80"),
        ("8O1", "8N1", "01 03 80", "03", "01 03 80"),
        ("8E1", "8O1", "01 03 80", "", "01 03 80"),
        # The second start bit is missed, and bit 1 of that byte is taken for one.
        ("8N1", "8E1", "01 01", "", "01 C0"),
        ("7N2", "8N1", "3A 30 FF", "BA B0 FF", "BA B0 FF"),
        ("8N1", "7N2", "3A B0", "30", "3A 30"),
    ],
)
def test_what_a_receiver_reads(sent_as, read_as, sent, strict, lenient):
    data = bytes.fromhex(sent)
    assert text(receive(data, sent_as, read_as, strict=True)) == strict
    assert text(receive(data, sent_as, read_as, strict=False)) == lenient


@pytest.mark.parametrize("framing", FRAMINGS)
def test_the_same_framing_changes_nothing(framing):
    data = bytes(range(2 ** int(framing[0])))
    assert receive(data, framing, framing, strict=True) == data


def test_an_unknown_framing_is_named():
    with pytest.raises(ValueError, match="'9X1' is not one of 8N1, "):
        SimulatedStation(roster=[switch("9X1")])


async def test_two_stop_bits_work_one_way_and_each_side_takes_its_own_time(line):
    host = await line(switch("8N1"), framing="8N2")
    sent = now()
    assert await host.ask(N) == VOLTS
    assert host.chunks[0][0] - sent == pytest.approx((8 * 11 + 11 * 10) / 9600 + 0.005)
    host.wire.framing, host.device.framing = "8N1", "8N2"
    assert await host.ask(N) == ""


async def test_a_lenient_device_obeys_and_its_reply_is_garbled_however_it_is_split(line):
    host = await line(switch("8N1", strict_receiver=False), framing="8E1")
    garbled = await host.ask(CLOSE)
    assert garbled not in {"", CLOSE}
    assert [text(command.frame) for command in host.device.commands] == [CLOSE]
    host.faults.pieces = (1, 1, 1)
    assert await host.ask(CLOSE) == garbled


@pytest.mark.parametrize(
    ("kind", "device", "understood"),
    [
        ("rfc2217", "8N1", {"8N1", "8N2"}),
        ("rfc2217", "8E1", {"8E1"}),
        ("rfc2217", "8O1", {"8O1"}),
        ("pty", "8O1", {"8O1"}),
        ("pty", "8N2", {"8N2"}),
    ],
)
async def test_the_host_chooses_its_framing(line, tmp_path, kind, device, understood):
    station = (await line(switch(device))).station
    if kind == "pty":
        url = await station.wire.serve_pty(tmp_path / "port")
    else:
        url = f"rfc2217://127.0.0.1:{await station.wire.serve_rfc2217()}"
    replies = {}
    for framing in ("8N1", "8N2", "8O1") if kind == "pty" else FRAMINGS:
        transport, host = await serialx.create_serial_connection(
            asyncio.get_running_loop(),
            lambda: Host(station),
            url,
            9600,
            byte_size=int(framing[0]),
            parity=serialx.Parity(framing[1]),
            stopbits=serialx.StopBits(int(framing[2])),
        )
        await asyncio.sleep(0.01)
        replies[framing] = await host.ask(N)
        transport.close()
        await asyncio.sleep(0.01)
    assert {framing for framing, reply in replies.items() if reply == VOLTS} == understood


async def test_the_nhr3800_takes_a_written_parity_after_its_reply(line):
    host = await line(Entry("it", "nhr3800", 1, options={"framing": "8O1"}), framing="8O1")
    read, write = rtu("01 03 0A 52 00 01"), rtu("01 06 0A 52 00 02")
    assert await host.ask(read) == rtu("01 03 02 00 01")
    assert await host.ask(write) == write
    assert await host.ask(read) == ""
    host.wire.framing = "8E1"
    host.device.power_cycle()
    assert await host.ask(read) == rtu("01 03 02 00 02")
    host.device.reset()
    host.wire.framing = "8O1"
    assert await host.ask(read) == rtu("01 03 02 00 01")
