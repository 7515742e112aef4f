"""Making sense of what a line carries that we did not ask for."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Final

from ..devices.dzzb5 import vendor
from ..devices.frames import has_crc
from ..devices.ptq2000c.converter import POLL, Envelope
from ..devices.ptq2000c.direct import QUERY

BURST_GAP: Final = 0.1
SHORTEST_BURST: Final = 6
BABBLE: Final = 15
"""Bytes in bursts: more than a gateway's heartbeat, and no more than a request and its reply."""
_LEAST_QUERIES: Final = 4
_MOST_UNANSWERED: Final = 8
"""Left unanswered, a PTQ2000C asks the host three times, and then only now and again."""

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


def find_master(data: bytes, ours: Container[bytes] = ()) -> Talker | None:
    """Look for a PTQ2000C's queries, and for requests that are not our own coming back."""
    queries = [q for match in _QUERIES.finditer(data) if sum((q := match[1])[:2]) == q[2]]
    for address, count in Counter(query[1] for query in queries).most_common(1):
        if count >= _LEAST_QUERIES:
            answered = sum(query[0] == QUERY for query in queries) > _MOST_UNANSWERED
            return Talker(Heard.PTQ_TAKEN if answered else Heard.PTQ, address)
    if any(request not in ours for request in _requests(data)):
        return Talker(Heard.MASTER)
    return None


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
