"""The frames around a command or an odd frame are still there much later."""

import asyncio

from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.capture import excerpts as module
from custom_components.powerhouse.capture.excerpts import ROOM, Excerpts, Topic
from custom_components.powerhouse.capture.privacy import Masker
from custom_components.powerhouse.capture.rows import Kind, Row
from custom_components.powerhouse.devices.reading import Unexpected


class Traffic:
    def __init__(self):
        self.excerpts, line = Excerpts(), PolledLine(LineSettings("unused"))
        self.statistics, self.stop = line.statistics, self.excerpts.follow(line, list)

    def exchange(self, label="poll", meaning=None, *, is_command=False):
        now = asyncio.get_running_loop().time()
        self.statistics.log(now, "sent", label.encode(), 1, label, is_command=is_command)
        self.statistics.log(now, "received", b"reply", 1, label).meaning = meaning

    def stray(self, data):
        self.statistics.log_stray(asyncio.get_running_loop().time(), data)

    async def quiet(self, exchanges=0):
        for _ in range(exchanges):
            self.exchange()
        await asyncio.sleep(module.LONGEST_AFTER + 1)

    def reasons(self, topic):
        kept = (each for each in self.excerpts.all() if each.topic is topic)
        return {reason.text: reason.count for each in kept for reason in each.reasons.values()}


async def test_repeats_and_noise_push_out_nothing_else(warped):
    traffic = Traffic()
    traffic.exchange("setting", {"delay": 3})
    await traffic.quiet(400)
    traffic.exchange("close", is_command=True)
    await traffic.quiet(400)
    traffic.exchange("volts", "the device answered with error 4")
    for number in range(40):
        traffic.exchange("state", {"mode": Unexpected(str(number)), "other": 1})
        traffic.stray(bytes([1, number, 3]))
        traffic.excerpts.note_command("close: refused", refused=True)
        await traffic.quiet()
    traffic.stop()
    assert traffic.reasons(Topic.REPLY) == {
        "address 1 volts: the device answered with error 4": 1,
        "address 1 state: unexpected mode": 40,
    }
    assert traffic.reasons(Topic.REFUSAL) == {"close: refused": 40}
    command, *others = traffic.excerpts.all()
    assert sum(each.topic is Topic.STRAY for each in others) == ROOM[Topic.STRAY]
    assert len(command.rows) == module.BEFORE + 1 + module.AFTER
    assert command.rows[module.BEFORE].kind is Kind.COMMAND
    assert command.earlier[0].data == b"setting"


async def test_commands_without_end_stay_within_the_bounds(warped):
    traffic = Traffic()
    for _ in range(8):
        for _ in range(800):
            traffic.exchange("close", is_command=True)
        await asyncio.sleep(2)
    traffic.stop()
    kept = traffic.excerpts.all()
    assert len(kept) == ROOM[Topic.COMMAND]
    assert max(len(each.rows) for each in kept) <= module.MOST_ROWS


def test_no_sound_frame_is_masked_and_no_damaged_ascii_frame():
    looks_like_a_host, damaged = b"\x01\x03gw.local\xc0\xa8\x01\x02", b":0115z90000FF\r\n"
    rows = [Row(0, Kind.RECEIVED, each) for each in (looks_like_a_host, b"a.b.example", damaged)]
    rows[2] = rows[2]._replace(data=b"\x00" + damaged)
    masked = Masker([]).apply(rows, [looks_like_a_host])
    assert [each.data for each in masked] == [looks_like_a_host, b"*" * 11, b"\x00" + damaged]
