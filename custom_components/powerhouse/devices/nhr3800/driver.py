"""What is polled from an NHR-3800."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from math import inf
from typing import Final

from ...bus.line import MasterLine
from ...bus.request import Request
from ..doubts import Cause, Doubt
from ..first_contact import Interpretation, Profile
from ..modbus import READ_INPUTS
from ..poll import MEASUREMENT_PERIOD, SETTING_PERIOD, Kind, Poll
from ..polling import PollingDriver
from ..reading import Fields, Value, Values, flag, known
from . import codec, speeds
from .registers import GROUP_C, GROUP_E, GROUPS, IDENTITY_KEYS, LIVE, TEXT_WORDS, Register

RELAY_PERIOD: Final = 0.15
CLOCK_PERIOD: Final = 300.0
IDENTITY_PERIOD: Final = 3600.0
_IN_THE_EXAMPLE: Final = 6


class Nhr3800Driver(PollingDriver):
    """Proves the model by its registers: a Y-702 would answer the coils too."""

    reported = (
        *(register.key for block in (LIVE, *GROUPS.values()) for register in block),
        *(key for key in codec.COILS if key),
        *IDENTITY_KEYS,
        "clock",
        "clock_is_binary",
        "low_word_first",
    )

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        self._low_first = False
        """The word order that the thresholds showed last."""
        super().__init__(line, address, protocol, profile)
        # The speeds wait for group D's rated values.
        probe, *groups = ((f"group {name}", GROUPS[name]) for name in "ADBCE")
        blocks = [
            Poll(
                request=codec.read(label, address, block),
                decode=partial(self.decode, block),
                keys=tuple(register.key for register in block),
                kind=Kind.MEASUREMENT if block is LIVE else Kind.SETTING,
                period=MEASUREMENT_PERIOD if block is LIVE else SETTING_PERIOD,
                proves=block is LIVE,
            )
            for label, block in (probe, ("live values", LIVE), *groups)
        ]
        keys = (*blocks[0].keys, "low_word_first")
        blocks[0] = replace(blocks[0], decode=codec.decode_thresholds, keys=keys)
        # To a PTX-1R, function 03 at 0100 begins like "start channel 1". So it is the second
        # choice, and waits until group A has shown who is at this address.
        # The manual's own example reads twelve of the sixteen registers.
        short = LIVE[:_IN_THE_EXAMPLE]
        fewer = replace(
            blocks[1],
            request=codec.read("live values", address, short),
            decode=partial(self.decode, short),
            keys=blocks[1].keys[:_IN_THE_EXAMPLE],
        )
        # One lost reply must not cost the last two peaks.
        whole = replace(blocks[1], instead=lambda: (fewer,))
        plain = replace(blocks[1], instead=lambda: (whole,))
        request = codec.read("live values", address, LIVE, READ_INPUTS)
        blocks[1] = replace(plain, request=request, instead=lambda: (plain,))
        apart = (self._coils(0, 8), self._coils(8, 1))
        again = self._coils(0, 9, lambda: apart)
        relays = self._coils(
            0, 11, lambda: (self._coils(0, 9, lambda: (again,)), self._coils(10, 1))
        )
        # One lost reply must not make us cut long texts short.
        identity = self._identity(max(TEXT_WORDS), *TEXT_WORDS)
        clock = Poll(
            request=codec.read_clock(address),
            decode=codec.decode_clock,
            keys=("clock", "clock_is_binary"),
            kind=Kind.SETTING,
            period=CLOCK_PERIOD,
        )
        self._use([*blocks, relays, identity, clock])

    def decode(self, block: Sequence[Register], reply: bytes) -> Fields:
        """Read registers in this device's word order and scales."""
        fields = codec.decode(block, reply, low_first=self._low_first)
        return speeds.rescale(fields, self.profile.variants)

    def write(self, register: Register, value: Value) -> Request:
        """Return a write in this device's word order."""
        return codec.write(self.address, register, value, low_first=self._low_first)

    def doubts(self) -> Iterator[Doubt]:
        yield from super().doubts()
        if keys := speeds.disagreeing(self._raw):
            yield Doubt(Cause.VALUES_DISAGREE, speeds.with_peaks(keys), speeds.figures(self._raw))

    async def interpretations(self) -> list[Interpretation]:
        track = self._tracks_of(("frequency",))[0]
        held, block = track.sieve.held, LIVE[: len(track.poll.keys)]
        live = codec.decode(block, held.frame, low_first=self._low_first) if held else {}
        seen = speeds.possible_scales(known(live))
        unseen = self.profile.variants.intersection(speeds.SCALES).difference(seen)
        names = [*seen, *unseen]
        return [
            Interpretation(
                frozenset(chosen),
                self._raw | known(speeds.rescale(live, chosen)),
                is_fallback=not unseen.isdisjoint(chosen),
            )
            for count in range(len(names) + 1)
            for chosen in combinations(names, count)
        ]

    def _identity(self, text_words: int, *others: int) -> Poll:
        return Poll(
            request=codec.read_identity(self.address, text_words),
            decode=partial(codec.decode_identity, text_words),
            keys=IDENTITY_KEYS,
            kind=Kind.SETTING,
            period=IDENTITY_PERIOD,
            instead=(lambda: (self._identity(*others),)) if others else None,
        )

    def _coils(
        self, start: int, count: int, instead: Callable[[], tuple[Poll, ...]] | None = None
    ) -> Poll:
        return Poll(
            request=codec.read_coils(self.address, start, count),
            decode=partial(codec.decode_coils, start, count),
            keys=tuple(key for key in codec.COILS[start : start + count] if key),
            kind=Kind.STATE,
            period=RELAY_PERIOD if count > 1 else MEASUREMENT_PERIOD,
            instead=instead,
        )

    def _outdated_by(self, changed: Sequence[str]) -> Collection[str]:
        low_first = flag(self._raw, "low_word_first")
        if low_first is None or low_first == self._low_first:
            return ()
        self._low_first = low_first
        return [block[0].key for block in (LIVE, GROUP_C, GROUP_E)]

    def _derive(self, raw: Values) -> Values:
        disagreeing = speeds.disagreeing(raw)
        ratings = self._tracks_of(("rated_frequency",))
        unchecked = any(each.read_at == -inf and not each.given_up for each in ratings)
        hidden = speeds.with_peaks(speeds.KEYS if unchecked else disagreeing)
        groups = self._tracks_of(("relay_1_threshold", "relay_1_direction"))
        return {
            **dict.fromkeys(hidden),
            "relay_settings_missing": any(t.given_up for t in groups),
            "percent_disagrees": "speed_percent" in disagreeing,
        }
