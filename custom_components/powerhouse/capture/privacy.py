"""Hiding hosts in received bytes. A gateway may put them in its own packets."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Final

from .rows import Kind, Row

MASK: Final = b"*"
LONGEST_NAME: Final = 256
_SHORTEST_SECRET: Final = 3
_WORD: Final = re.compile(rb"[\w.:%@/+=-]{5,}")
_NAMES_A_HOST: Final = re.compile(
    rb"\d\.\d{1,3}\.\d"  # IPv4
    rb"|::|:[0-9a-f]{1,4}:|-[0-9a-f]{2}-"  # IPv6, or a MAC address
    rb"|\w\.[a-z]{2}"  # a domain name
    # Any other name. One damaged character in a frame of hexadecimal digits is none.
    rb"|[g-z_-][^g-z_-]*+[g-z_-]",
    re.IGNORECASE,
)
_PRIVATE_IPV4: Final = rb"\xc0\xa8.."
_BLANK: Final = bytes(0x1E if byte == 0x1F else 0x1F for byte in range(256))


class Masker:
    """Replaces hosts with `*`, byte for byte. It never changes a sound frame."""

    def __init__(self, secrets: Iterable[str]) -> None:
        """`secrets` are the line's own host, port path and keys."""
        known = set()
        for secret in secrets:
            known.add(secret.encode(errors="replace"))
            with suppress(ValueError):
                packed = ip_address(secret).packed
                known |= {packed, packed[::-1]}
        longest_first = sorted(known, key=len, reverse=True)
        patterns = [re.escape(each) for each in longest_first if len(each) >= _SHORTEST_SECRET]
        self._known = re.compile(b"|".join([*patterns, _PRIVATE_IPV4]), re.IGNORECASE | re.DOTALL)

    def apply(self, rows: Sequence[Row], sound: Collection[bytes] = ()) -> list[Row]:
        """Return the rows with hosts hidden, also one that lies across several rows."""
        received = [row for row in rows if row.kind is Kind.RECEIVED]
        stream = b"".join(row.data for row in received)
        stray = b"".join(r.data if r.address is None else _blank(r.data) for r in received)
        for frame in sound:
            stray = stray.replace(frame, _blank(frame))
        words = (each for each in _WORD.finditer(stray) if _NAMES_A_HOST.search(each[0]))
        masked = bytearray(stream)
        for match in (*words, *self._known.finditer(stray)):
            for at in range(*match.span()):
                if stray[at] == stream[at]:
                    masked[at] = MASK[0]
        result, at = [], 0
        for row in rows:
            size = len(row.data) if row.kind is Kind.RECEIVED else 0
            result.append(row._replace(data=bytes(masked[at : at + size])) if size else row)
            at += size
        return result


def _blank(frame: bytes) -> bytes:
    """Return bytes that are no text, and that differ from the frame's at every place."""
    return frame.translate(_BLANK)
