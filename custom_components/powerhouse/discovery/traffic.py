"""Making sense of what a line carries that we did not ask for."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, pairwise
from typing import Final

from ..bus.overheard import find_frames
from ..devices.dzzb5 import vendor
from ..devices.frames import has_crc
from ..devices.ptq2000c.converter import POLL, Envelope
from ..devices.ptq2000c.direct import COMMAND, POWER_ANGLE, QUERY, DirectDialect
from .probes import PROBES

BURST_GAP: Final = 0.1
SHORTEST_BURST: Final = 6
BABBLE: Final = 15
"""Bytes in bursts: more than a gateway's heartbeat, and no more than a request and its reply."""
_LEAST_QUERIES: Final = 4
_LEAST_ANSWERS: Final = 3
_ANSWERED_WITHIN: Final = 0.75
"""Of a cycle. A repeat of the query comes a whole cycle later."""

_QUERIES: Final = re.compile(rb"(?=([\x11\x12][\x00-\x63].))", re.DOTALL)
_MODBUS: Final = re.compile(rb"(?=(.[\x01-\x06].{6}))", re.DOTALL)
_REFUSALS: Final = re.compile(rb"(?=(.[\x80-\xff].{3}))", re.DOTALL)
_VENDOR: Final = re.compile(rb"(?=((.)\2[\x02\x03].{3}))", re.DOTALL)
_POLLS: Final = re.compile(rb"(?=([\x01-\x63]%c..))" % POLL, re.DOTALL)
_ASCII: Final = re.compile(rb"(:[0-9A-F]{2}0[1-6][0-9A-F]{2,}\r\n)")


class Heard(StrEnum):
    """What a line carried, apart from the devices that answered."""

    SILENCE = "silence"
    ECHO = "echo"
    GARBAGE = "garbage"
    """Our requests drew bytes that were no reply."""
    BABBLE = "babble"
    """Bytes come unasked and make no sense. It may be a master at another baud rate."""
    MASTER = "master"
    MASTER_BESIDE = "master_beside"
    """Another master, on a line that was already sending."""
    PTQ = "ptq"
    """A PTQ2000C is the master, and nobody answers it."""
    PTQ_TAKEN = "ptq_taken"


@dataclass(frozen=True, slots=True)
class Talker:
    """Someone whom we must not talk over."""

    heard: Heard
    address: int = 0


def _requests(data: bytes) -> Iterator[bytes]:
    yield from (match[1] for match in _MODBUS.finditer(data) if has_crc(match[1]))
    yield from (match[1] for match in _VENDOR.finditer(data) if vendor.is_sound(match[1]))
    for match in _POLLS.finditer(data):
        if has_crc(match[1]) or Envelope.RTU_HIGH_FIRST.is_sound(match[1]):
            yield match[1]
    yield from (match[1] for match in _ASCII.finditer(data))


def modbus_refusals(data: bytes) -> list[bytes]:
    """Return the sound Modbus error replies."""
    return [match[1] for match in _REFUSALS.finditer(data) if has_crc(match[1])]


def _count_answers(data: bytes, dialect: DirectDialect, time_of: Callable[[int], float]) -> int:
    """Count a host's commands, and its idle answers, which are the same bytes as the query."""
    heard: list[tuple[int, float]] = []
    at = 0
    for frame in dialect.split(data)[0]:
        at = data.index(frame, at) + len(frame)
        heard.append((frame[0], time_of(at - 1)))
    answers = sum(flag in {COMMAND, POWER_ANGLE} for flag, _ in heard)
    runs = [
        [time for _, time in run]
        for flag, run in groupby(heard, lambda each: each[0])
        if flag == QUERY
    ]
    for times in runs:
        # A gateway may deliver the three tries of an unanswered query together.
        if len(times) == 2 or len(runs) == 1:
            answers += sum(b - a < _ANSWERED_WITHIN * dialect.period for a, b in pairwise(times))
    return answers


def find_ptq(data: bytes, arrivals: Sequence[tuple[float, int]], baudrate: int) -> Talker | None:
    """Look for a PTQ2000C, and for a host that answers it. `arrivals` are times and sizes."""
    if (address := _ptq_address(data)) is None:
        return None
    times = [at for at, size in arrivals for _ in range(size)][-len(data) :]
    answers = _count_answers(data, DirectDialect(address, baudrate), times.__getitem__)
    return Talker(Heard.PTQ_TAKEN if answers >= _LEAST_ANSWERS else Heard.PTQ, address)


def _ptq_address(data: bytes) -> int | None:
    queries = [q for match in _QUERIES.finditer(data) if sum((q := match[1])[:2]) == q[2]]
    counts = Counter(query[1] for query in queries).most_common(1)
    return next((address for address, count in counts if count >= _LEAST_QUERIES), None)


def find_master(data: bytes, ours: Container[bytes] = ()) -> Talker | None:
    """Look for a PTQ2000C's queries, and for requests that are not our own coming back."""
    if (address := _ptq_address(data)) is not None:
        return Talker(Heard.PTQ, address)
    if any(request not in ours for request in _requests(data)):
        return Talker(Heard.MASTER)
    return None


def has_replies(data: bytes) -> bool:
    """Whether much of this is sound replies, in any protocol that we can ask in."""
    frames = find_frames(data, [probe.reads[0].request(1) for probe in PROBES])
    return any(not each.is_request for each in frames)


def is_babble(arrivals: Iterable[tuple[float, int]]) -> bool:
    """Whether these times and sizes look like frames, not like a stray byte now and then."""
    bursts: list[int] = []
    last = -BURST_GAP
    for at, size in arrivals:
        if not bursts or at - last > BURST_GAP:
            bursts.append(0)
        bursts[-1] += size
        last = at
    return sum(size for size in bursts if size >= SHORTEST_BURST) >= BABBLE
