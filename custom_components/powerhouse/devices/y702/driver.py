"""What is polled from a Y-702, and what follows from it."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Final

from ...bus.line import MasterLine
from .. import modbus
from ..doubts import Doubt
from ..first_contact import Interpretation, Profile
from ..poll import MEASUREMENT_PERIOD, SETTING_PERIOD, Kind, Poll
from ..polling import PollingDriver
from ..reading import Fields, Values, flag, known
from . import codec
from .agreement import Agreement
from .sources import THRESHOLDS, ignored_keys

STATE_PERIOD: Final = 0.04
_SOURCES: Final[dict[tuple[bool | None, bool | None], str]] = {
    (True, False): "normal",
    (False, True): "standby",
    (False, False): "none",
    (True, True): "both",
}
_BLOCKS: Final = (codec.NORMAL, codec.STANDBY, *codec.SETTINGS)


class Y702Driver(PollingDriver):
    """Proves the model by its voltage registers: an NHR-3800 would answer the coils too."""

    reported = (*codec.STATE_KEYS, *(key for block in _BLOCKS for key in block.keys))

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        self._agreement = Agreement(profile)
        super().__init__(line, address, protocol, profile)
        states = Poll(
            request=codec.read_states(address),
            decode=codec.decode_states,
            keys=codec.STATE_KEYS,
            kind=Kind.STATE,
            period=STATE_PERIOD,
            breakers=("normal_closed", "standby_closed"),
            # With no voltage at all, both sources are flagged.
            blank_at_rest=False,
        )
        self._use([*map(self._poll, _BLOCKS), states])

    def doubts(self) -> Iterator[Doubt]:
        yield from super().doubts()
        yield from self._agreement.doubts

    async def refresh(self, keys: Collection[str], since: float, until: float) -> bool:
        """Wait for the first read of the thresholds too, since every command rests on them."""
        first = THRESHOLDS if self._is_pending(THRESHOLDS) else ()
        return await super().refresh((*keys, *first), since, until)

    async def interpretations(self) -> list[Interpretation]:
        found = []
        for variants in (frozenset[str](), frozenset({codec.VOLTAGES_IN_TENTHS})):
            values = {**self.reading.values, **self._raw}
            for block in (codec.NORMAL, codec.STANDBY):
                if held := self._tracks_of(block.keys)[0].sieve.held:
                    # The form shows a voltage as it was sent, even if it is out of range.
                    words = modbus.registers(held.frame, len(block.keys))
                    sent = dict(zip(block.keys, words, strict=True))
                    values |= known(block.decode(held.frame, variants)) if variants else sent
            found.append(Interpretation(variants, values))
        return found

    def _decode(self, block: codec.Block, reply: bytes) -> Fields:
        variants = self.profile.variants
        ignored = ignored_keys(variants)
        fields = block.decode(reply, variants)
        return {key: None if key in ignored else each for key, each in fields.items()}

    def _poll(self, block: codec.Block) -> Poll:
        is_setting = block in codec.SETTINGS
        return Poll(
            request=block.request(self.address),
            decode=partial(self._decode, block),
            keys=block.keys,
            kind=Kind.SETTING if is_setting else Kind.MEASUREMENT,
            period=SETTING_PERIOD if is_setting else MEASUREMENT_PERIOD,
            proves=not is_setting,
            tolerances={} if is_setting else dict.fromkeys(block.keys, 2),
        )

    def _derive(self, raw: Values) -> Values:
        source = _SOURCES.get((flag(raw, "normal_closed"), flag(raw, "standby_closed")))
        return {
            "source": source,
            "thresholds_read": None if self._is_pending(THRESHOLDS) else True,
            "both_closed": None if source is None else source == "both",
            **self._agreement.examine(raw, self._unexpected, self._loop.time()),
        }

    def _lose(self) -> None:
        self._agreement = Agreement(self.profile)
        super()._lose()
