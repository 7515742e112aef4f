"""The last replies to each request, so that a replay knows what is read seldom."""

from typing import Final

from .rows import SENDS, Kind, Row

REPLIES_KEPT: Final = 4
"""A driver may need this many to believe a value."""
_MOST_REQUESTS: Final = 512

type _Key = tuple[int, bytes, int | None]
type _Exchange = tuple[Row, ...]


class Samples:
    """Sorts replies by their device, their request and the keys that they hold."""

    def __init__(self, *, polled: bool) -> None:
        """On a line that is not `polled`, a frame does not belong to the request before it."""
        self._polled = polled
        self._asked: Row | None = None
        self._kept: dict[_Key, tuple[_Exchange, ...]] = {}

    def add(self, row: Row) -> None:
        """Follow the line. A note with an address says that this device was lost."""
        if row.kind in SENDS:
            self._asked = row if row.kind is Kind.SENT else None
        elif row.address is None:
            return
        elif row.kind is Kind.NOTE:
            # What was not decoded is a read beside the polls, which may never be made again.
            self._kept = {
                key: kept
                for key, kept in self._kept.items()
                if key[0] != row.address or key[2] is None
            }
        elif not self._polled:
            self._keep((row.address, b"", row.shape), (row,))
        elif (asked := self._asked) and asked.address == row.address:
            self._keep((row.address, asked.data, row.shape), (asked, row))
            self._asked = None

    def _keep(self, key: _Key, exchange: _Exchange) -> None:
        count = 1 if key[2] is None else REPLIES_KEPT
        self._kept[key] = (*self._kept.pop(key, ()), exchange)[-count:]
        if len(self._kept) > _MOST_REQUESTS:
            del self._kept[next(iter(self._kept))]

    def rows(self, later: list[Row]) -> list[Row]:
        """Return the samples as they will be after some later rows."""
        copy = Samples(polled=self._polled)
        copy._asked, copy._kept = self._asked, dict(self._kept)
        for row in later:
            copy.add(row)
        exchanges = [exchange for kept in copy._kept.values() for exchange in kept]
        # A read beside the polls goes last, or a new driver could take it for its poll.
        exchanges.sort(key=lambda rows: (rows[-1].shape is None, rows[0].at))
        return [row for each in exchanges for row in each]
