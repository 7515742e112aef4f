import asyncio
from itertools import groupby, pairwise

import pytest

from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.ptq2000c import Order

from .host import text

DIRECT = Entry("sync", "ptq2000c", 4, "direct")
QUERY = "12 04 16"


def answer(host, *frames, after=0.0015):
    """Answer each frame for the host: with these frames first, and then as when idle."""
    waiting = list(frames)

    def on_data(data):
        if data[0] in {0x12, 0x26, 0x27}:
            frame = waiting.pop(0) if waiting else QUERY
            asyncio.get_running_loop().call_later(after, host.send, frame)

    host.on_data = on_data


def heard(host, *kinds):
    return [text(data) for _, data in host.chunks if data[0] in kinds]


@pytest.mark.parametrize(
    ("baudrate", "period"), [(1200, 0.16), (2400, 0.1), (4800, 0.06), (9600, 0.06)]
)
async def test_the_host_and_the_selector_are_asked_in_turn(line, baudrate, period):
    host = await line(DIRECT, baudrate=baudrate)
    answer(host)
    await asyncio.sleep(1)
    times = [time for time, data in host.chunks if text(data) == QUERY]
    assert {round(later - earlier, 4) for earlier, later in pairwise(times)} == {period}
    assert heard(host, 0x11, 0x12)[:3] == ["11 04 15", "11 04 15", QUERY]
    assert host.wire.collisions == host.device.statistics.late == 0


async def test_the_worked_example(line):
    host = await line(DIRECT)
    host.plant.unit_2.pin(frequency=49.8, voltage=100)
    answer(host, "14 04 A0 B8")
    await asyncio.sleep(0.2)
    frame = bytes.fromhex(heard(host, 0x27)[0])
    assert text(frame[:12]) == "27 04 A0 0E 74 13 88 13 E8 03 E8 03"
    assert frame[14:] == (1200).to_bytes(2, "little") + bytes([0, 0, sum(frame[:-1]) % 256])


async def test_parameters(line):
    host = await line(DIRECT)
    answer(host, "14 04 80 98", "14 04 90 A8")
    await asyncio.sleep(0.2)
    assert [frame[:-3] for frame in heard(host, 0x27)] == [
        "27 04 80 0F FC 33 00 14 32 24 0F 64 1E 1E 3C 04 1E 0A 73",
        "27 04 90 09 FC 00 00 1E 64 64 14 32 00",
    ]


async def test_the_selector_gets_a_turn_after_nine_run_states(line):
    host = await line(DIRECT)
    answer(host, *["14 04 A0 B8"] * 20)
    await asyncio.sleep(1)
    kinds = [data[0] for _, data in host.chunks]
    assert [len(list(run)) for kind, run in groupby(kinds) if kind == 0x27] == [9, 9, 2]


async def test_a_start_goes_through_the_selector_and_closes(line):
    host = await line(DIRECT)
    answer(host, "14 04 10 28")
    await asyncio.sleep(20)
    assert heard(host, 0x13, 0x26) == ["13 04 90 A7", "26 04 10 3A", "26 04 30 5A", "26 04 50 7A"]
    assert [command.kind for command in host.device.commands] == ["start"]


async def test_the_panel_is_reported_unasked(line):
    host = await line(DIRECT)
    answer(host)
    host.device.press(Order.START, 5)
    await asyncio.sleep(0.2)
    assert set(heard(host, 0x13, 0x26)) == {"13 04 15 2C", "13 04 75 8C", "26 04 75 9F"}


async def test_a_silent_host_is_tried_three_times_and_then_now_and_then(line):
    host = await line(DIRECT)
    await asyncio.sleep(1.5)
    assert len(heard(host, 0x12)) == 4
    assert host.device.suspended
    answer(host)
    await asyncio.sleep(1)
    assert not host.device.suspended


@pytest.mark.parametrize(("after", "verdict"), [(0, "early"), (0.026, "late")])
async def test_an_answer_outside_the_slot_is_counted_and_not_obeyed(line, after, verdict):
    host = await line(DIRECT)
    answer(host, "14 04 10 28", after=after)
    await asyncio.sleep(0.065)
    host.on_data = None
    await asyncio.sleep(0.1)
    assert getattr(host.device.statistics, verdict) >= 1
    assert host.device.statistics.answered == host.device.command_count == 0
