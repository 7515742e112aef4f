"""Finding sound frames, anyone's, among bytes that were no awaited reply."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Final, NamedTuple

from crcmod.predefined import mkPredefinedCrcFun

from .request import Request

_SHORTEST_FRAME: Final = 4
_crc16: Callable[[bytes], int] = mkPredefinedCrcFun("modbus")
_TEXT_FRAME: Final = re.compile(rb":([0-9A-F]{2})([0-9A-F]{2})(?:[0-9A-F]{2})+\r\n")
_READS: Final = range(1, 5)
_ITEM_COUNTS: Final = (1, 2)
"""A DZZB-5's protocol II counts items of two bytes."""
_SINGLE_WRITES: Final = (5, 6)
_BLOCK_WRITES: Final = (15, 16)
_CONVERTER_REQUESTS: Final = {0x01: 4, 0x03: 6}
_CONVERTER_REPLIES: Final = {0x11: 4, 0x13: 6}
_VENDOR_REQUESTS: Final = {2: 6, 3: 6, 5: 7, 6: 7, 7: 6}
_VENDOR_REPLY: Final = 10
"""These are the lengths, by function, of a PTX-1R's frames and of the DZZB-5's protocol I."""
_ERRORS: Final = range(0x81, 0x91)
_FUNCTIONS: Final = {*_READS, *_SINGLE_WRITES, *_BLOCK_WRITES, *_CONVERTER_REPLIES, *_ERRORS}


class Overheard(NamedTuple):
    """A sound frame."""

    data: bytes
    address: int
    is_request: bool
    """A single write reads the same as its acknowledgement, and counts as a reply."""
    end: int

    @property
    def may_be_request(self) -> bool:
        """Whether a device may be about to answer it."""
        return self.is_request or (len(self.data) == 8 and self.data[1] in _SINGLE_WRITES)


def _lengths(head: bytes) -> Iterator[tuple[int, bool]]:
    """Yield each length that a frame which begins so can have, and whether it is a request."""
    function = head[1]
    if function in _READS:
        yield 5 + head[2], False
        if head[2] in _ITEM_COUNTS:
            yield 5 + 2 * head[2], False
        yield 8, True
    elif function in _SINGLE_WRITES:
        yield 8, False
    elif function in _BLOCK_WRITES and len(head) > 6:
        yield 8, False
        yield 9 + head[6], True
    elif function in _ERRORS:
        yield 5, False
    if function in _CONVERTER_REQUESTS:
        yield _CONVERTER_REQUESTS[function], True
    if function in _CONVERTER_REPLIES:
        yield _CONVERTER_REPLIES[function], False
    if head[0] == function and head[2] in _VENDOR_REQUESTS:
        yield _VENDOR_REPLY, False
        yield _VENDOR_REQUESTS[head[2]], True


def _frame_at(heard: bytes, at: int, ours: Collection[Request]) -> Overheard | None:
    rest = heard[at:]
    for request in ours:
        if request.frame[0] != rest[0]:
            continue
        if rest.startswith(request.frame):
            frame = request.frame
            return Overheard(frame, request.address, not request.is_mirrored, at + len(frame))
        for form in request.forms:
            if rest.startswith(form.prefix) and request.fits(frame := rest[: form.length]):
                return Overheard(frame, request.address, False, at + len(frame))
    if (text := _TEXT_FRAME.match(rest)) and any(each.sound(text[0]) for each in ours):
        is_request = int(text[2], 16) in _CONVERTER_REQUESTS
        return Overheard(text[0], int(text[1], 16), is_request, at + text.end())
    for length, is_request in _lengths(rest[:7]):
        frame = rest[:length]
        if len(frame) == length and (
            _crc16(frame) == 0 or any(sound(frame) for sound in {each.sound for each in ours})
        ):
            return Overheard(frame, frame[0], is_request, at + length)
    return None


def find_frames(heard: bytes, ours: Collection[Request]) -> list[Overheard]:
    """Return the Modbus frames, and those in any protocol that our own requests use."""
    frames: list[Overheard] = []
    at, firsts = 0, {each.frame[0] for each in ours}
    while at <= len(heard) - _SHORTEST_FRAME:
        may_begin = heard[at] in firsts or heard[at + 1] in _FUNCTIONS or heard[at] == heard[at + 1]
        if frame := _frame_at(heard, at, ours) if may_begin else None:
            frames.append(frame)
        at = frame.end if frame else at + 1
    # Enough noise passes any checksum now and then.
    return frames if 3 * sum(len(each.data) for each in frames) >= len(heard) else []
