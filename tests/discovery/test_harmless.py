"""No probe is a command: on the simulated devices, and by the frames alone."""

import asyncio

import pytest

from custom_components.powerhouse.devices.modbus import read_registers
from custom_components.powerhouse.discovery.plan import plan
from custom_components.powerhouse.discovery.probes import PROBES
from custom_components.powerhouse.discovery.scan import scan
from custom_components.powerhouse.simulator import (
    Y702,
    Dzzb5Modbus,
    Dzzb5Vendor,
    Entry,
    Nhr3800,
    Plant,
    PtqAscii,
    PtqDirect,
    PtqRtu,
)
from custom_components.powerhouse.simulator.models.device import Heard

from .bench import bench

FRAMES = sorted(
    {
        read.request(address).frame
        for probe in PROBES
        for read in probe.reads
        for address in range(256)
        if probe.covers(address)
    }
)


class PtqLowFirst(PtqRtu):
    crc_high_first = False


def commands_from(device, frames):
    for index, frame in enumerate(frames):
        # Far enough apart that a DZZB-5 is never deaf from the frame before.
        device.hear(Heard(frame, 3.0 * index, 3.0 * index, 100, refuse=False))
    return list(device.commands)


@pytest.mark.parametrize(
    "kind", [Y702, Nhr3800, Dzzb5Modbus, PtqRtu, PtqLowFirst, PtqAscii, Dzzb5Vendor]
)
async def test_no_probe_commands_any_model_at_any_address(kind):
    plant = Plant()
    for address in kind.addresses:
        device = kind(plant, address)
        assert not commands_from(device, FRAMES), address
        await device.disconnect()


async def test_no_probe_is_an_answer_that_a_direct_ptq_takes_for_a_command():
    plant = Plant()
    for address in PtqDirect.addresses:
        device = PtqDirect(plant, address)
        assert not [frame for frame in FRAMES if frame[0] != 0x12 and device._is_answer(frame)]


async def test_an_ordinary_read_would_have_been_a_command():
    frame = read_registers("live values", 1, 0x0100, 2).frame
    assert [command.kind for command in commands_from(PtqLowFirst(Plant(), 1), [frame])] == [
        "start"
    ]


def test_no_probe_is_a_command_even_if_no_checksum_is_checked():
    for frame in FRAMES:
        first, second, third, fourth = frame[:4]
        # To a PTX-1R, function 03 passes on an order. 08 to 0A only ask for data.
        assert second != 0x03 or third not in {1, 2, 4, 5}, frame.hex()
        # To a DZZB-5, groups 05 to 07 write. With bit 0 unseen, 04 may arrive as 05.
        assert first ^ second > 1 or third not in range(4, 8), frame.hex()
        # A Modbus write has eight bytes or more, and no model has a coil or register at 0310.
        if second in {0x05, 0x06, 0x0F, 0x10, 0x16}:
            assert (len(frame), third, fourth) == (6, 0x03, 0x10), frame.hex()
        # In ASCII, only the poll.
        assert not frame.endswith(b"\r\n") or frame[3:5] == b"01", frame.hex()


def test_no_probe_holds_a_direct_ptqs_command_at_any_offset():
    for frame in FRAMES:
        for at in range(len(frame) - 3):
            flag, number, word, check = frame[at : at + 4]
            is_order = flag in {0x13, 0x14} and word >> 4 in range(1, 7)
            if (is_order or flag == 0x15) and number < 100:
                assert (flag + number + word) & 0xFF != check, frame.hex()


async def test_a_scan_sends_nothing_but_these_probes(tmp_path):
    roster = [Entry("a", "y702", 3), Entry("b", "nhr3800", 5), Entry("c", "ptq2000c", 6)]
    async with bench(*roster, path=tmp_path / "port") as (station, line):
        await scan(line, lambda _: None)
        await asyncio.sleep(1)
        sent = {record.data for record in station.wire.log if record.sender == "host"}
        assert len(sent) > 50
        assert sent <= set(FRAMES)
        assert not any(device.commands for device in station.devices.values())
    planned = {
        probe.reads[0].request(address).frame
        for stage in plan(line, thorough=True)
        for address, probe in stage.targets
    }
    assert planned <= set(FRAMES)
