import asyncio
from itertools import pairwise

import pytest
import serialx

from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.wire import delay, drop, flip

from .host import Host, now, rtu, text, vendor

SWITCH = Entry("switch", "y702", 1)
N = "01 03 00 14 00 03 45 CF"
VOLTS = "01 03 06 00 E7 00 E5 00 E9 C5 1A"
COILS = "01 01 00 00 00 08 3D CC"
C = "01 05 00 02 FF 00 2D FA"


@pytest.mark.parametrize(
    ("baudrate", "framing", "bits"), [(9600, "8N1", 10), (1200, "8N1", 10), (9600, "8N2", 11)]
)
async def test_request_and_reply_take_their_wire_time(line, baudrate, framing, bits):
    host = await line(SWITCH, baudrate=baudrate, framing=framing)
    sent = now()
    assert await host.ask(N) == VOLTS
    assert host.chunks[0][0] - sent == pytest.approx(19 * bits / baudrate + 0.005)
    assert [(record.sender, text(record.data)) for record in host.wire.log] == [
        ("host", N),
        ("device", VOLTS),
    ]


@pytest.mark.parametrize(("pause", "reply"), [(0.004, VOLTS), (0.02, "")])
async def test_a_pause_ends_a_frame(line, pause, reply):
    host = await line(SWITCH)
    await host.ask(N[:8], wait=pause)
    assert await host.ask(N[9:]) == reply


async def test_talking_over_a_reply_spoils_both(line):
    host = await line(SWITCH)
    await host.ask(N, wait=0.015)
    assert await host.ask(C) not in {"", VOLTS}
    assert host.wire.collisions == 1
    assert not host.device.commands


async def test_too_little_silence(line):
    host = await line(SWITCH)
    host.device.strict_silence = True
    assert await host.ask(N, wait=0.026) == VOLTS
    assert await host.ask(N) == ""
    assert host.wire.crowded == 1


@pytest.mark.parametrize(
    ("faults", "chunks"),
    [
        ({"echo": True}, [N, VOLTS]),
        ({"echo_split": 3}, [N[:8], N[9:], VOLTS]),
        ({"idle_bytes": b"\xff"}, [f"FF {VOLTS} FF"]),
        ({"heartbeat": b"Q"}, [f"51 {VOLTS}"]),
        ({"foreign_rate": 1}, [f"{rtu('02 03 06 00 E7 00 E5 00 FD')} {VOLTS}"]),
        ({"loss_rate": 1}, []),
        ({"request_loss_rate": 1}, []),
        ({"late_rate": 1}, []),
        ({"modbus_tcp": True}, []),
        ({"cable_pulled": True, "echo": True}, [N]),
    ],
)
async def test_faults(line, faults, chunks):
    host = await line(SWITCH)
    vars(host.faults).update(faults)
    await host.ask(N)
    assert [text(data) for _, data in host.chunks] == chunks
    host.faults.clear()
    assert (await host.ask(N, wait=2)).endswith(VOLTS)


async def test_pieces(line):
    host = await line(SWITCH)
    host.faults.pieces, host.faults.piece_gap = (2, 3), 0.2
    assert await host.ask(N, wait=1) == VOLTS
    assert [len(data) for _, data in host.chunks] == [2, 3, 6]
    assert [b - a for (a, _), (b, _) in pairwise(host.chunks)] == pytest.approx([0.2, 0.2])


async def test_a_flip_changes_one_bit(line):
    host = await line(SWITCH)
    host.faults.flip_rate = 1
    reply = await host.ask(N)
    assert (int(reply.replace(" ", ""), 16) ^ int(VOLTS.replace(" ", ""), 16)).bit_count() == 1


async def test_a_bit_0_flip_passes_the_vendor_checksum_and_never_comes_twice_running(line):
    host = await line(Entry("sync", "dzzb5", 100))
    host.faults.bit_0_rate = 1
    wrong, right = [await host.ask(vendor("64 64 03 02")) for _ in range(2)]
    assert wrong != right == vendor("64 64 03 02 50 00 49 30")
    assert wrong == vendor(wrong[:-6])


async def test_garbage_and_a_gateways_id(line):
    host = await line(SWITCH)
    host.faults.gateway_id = b"ABCDEF"
    second = await Host.connect(host.station)
    assert second.received == text(b"ABCDEF")
    second.transport.close()
    host.faults.garbage = 100
    await asyncio.sleep(10)
    assert len(bytes.fromhex(host.received)) == 1000


async def test_hooks_act_once_and_later_replies_wait_behind_a_late_one(line):
    host = await line(SWITCH)
    host.faults.once(drop(), request=bytes.fromhex(COILS))
    host.faults.once(flip(4), reply=b"\x01\x03")
    assert await host.ask(N) == VOLTS.replace("E7", "E6")
    assert await host.ask(COILS) == ""
    host.faults.once(delay(1))
    assert await host.ask(N) == ""
    assert await host.ask(COILS, wait=1) == f"{VOLTS} {rtu('01 01 01 79')}"


async def test_a_refused_write_and_a_lost_acknowledgement(line):
    host = await line(SWITCH)
    host.faults.refuse_writes = host.faults.lose_acknowledgements = True
    assert await host.ask(C) == "01 85 02 C3 51"
    host.faults.refuse_writes = False
    assert await host.ask(C) == ""
    assert await host.ask(N) == VOLTS
    assert [text(command.frame) for command in host.device.commands] == [C]


async def test_a_half_open_connection_is_mute_and_a_new_one_works(line):
    host = await line(SWITCH)
    host.wire.adapters.go_half_open()
    assert await host.ask(N) == ""
    second = await Host.connect(host.station)
    assert await second.ask(N) == VOLTS
    assert not host.transport.is_closing()
    second.transport.close()


async def test_a_modbus_tcp_gateway_reports_a_silent_unit(line):
    host = await line(SWITCH)
    host.faults.modbus_tcp = True
    reply = await host.ask("12 34 00 00 00 06 09 03 00 14 00 03", wait=2)
    assert reply == "12 34 00 00 00 03 09 83 0B"


async def through_serialx(station, url, baudrate, request):
    host = Host(station)
    loop = asyncio.get_running_loop()
    transport, _ = await serialx.create_serial_connection(loop, lambda: host, url, baudrate)
    await asyncio.sleep(0.01)
    reply = await host.ask(request)
    transport.close()
    await asyncio.sleep(0.01)
    return reply


@pytest.mark.parametrize("kind", ["pty", "rfc2217"])
async def test_only_the_right_baud_rate_is_understood(line, tmp_path, kind):
    host = await line(SWITCH)
    if kind == "pty":
        url = await host.wire.serve_pty(tmp_path / "port")
    else:
        url = f"rfc2217://127.0.0.1:{await host.wire.serve_rfc2217()}"
    assert await through_serialx(host.station, url, 4800, C) == ""
    assert await through_serialx(host.station, url, 9600, C) == C
    host.device.baudrate = 4800
    assert await through_serialx(host.station, url, 4800, C) == C


async def test_a_pty_vanishes_and_returns_under_its_link(line, tmp_path):
    host = await line(SWITCH)
    link = await host.wire.serve_pty(tmp_path / "port")
    host.wire.adapters.unplug()
    assert not (tmp_path / "port").is_symlink()
    host.wire.adapters.replug()
    assert await through_serialx(host.station, link, 9600, N) == VOLTS


async def test_a_pty_never_replaces_a_file(line, tmp_path):
    host = await line(SWITCH)
    (tmp_path / "port").write_text("mine")
    with pytest.raises(FileExistsError):
        await host.wire.serve_pty(tmp_path / "port")
    assert (tmp_path / "port").read_text() == "mine"
