"""Holding back a polled device's replies while they may be filler."""

from collections.abc import Sequence
from math import inf
from typing import Final

from .poll import Kind, Track
from .reading import Fields
from .restart import ABSENT_AFTER, SETTLES_FOR, Restart, is_blank

_RETRY_PERIODS: Final = (0.05, 0.5)
"""The least and the most time until a withheld reply is asked for again."""


class FillerFilter:
    """A reply that turns blank is believed only if it is still blank after one with content."""

    def __init__(self, restart: Restart, *, zeros_permit_a_close: bool) -> None:
        self._restart, self._zeros_permit_a_close = restart, zeros_permit_a_close

    def admits(
        self, track: Track, tracks: Sequence[Track], values: Fields, data: bytes, now: float
    ) -> bool:
        """Return whether to believe a reply. If not, plan the reads that can settle it."""
        if not (blank := is_blank(data)):
            self._note_content(track, tracks, now)
        live = [t for t in tracks if t.poll.kind is Kind.MEASUREMENT and not t.given_up]
        measured_at = self._measured_at(track) if live else inf
        true_at = min(self._restart.content_at, measured_at)
        if not self._may_be_filler(track, values, now, true_at, blank=blank):
            is_all_zero = not any(data) and all(t.was_blank for t in live if t is not track)
            if track in live and (not blank or is_all_zero):
                self._note_measured(tracks, now, at_rest=blank)
            track.withheld_since = inf
            return True
        if blank:
            self._restart.note_absence(now)
            track.blank_since = min(track.blank_since, now)
        track.withheld_since = min(track.withheld_since, now)
        least, most = _RETRY_PERIODS
        track.due = now + min(max(now - track.withheld_since, least), most)
        track.confirming = False
        others = [t for t in tracks if t.sieve.held and t.blank_since == inf and not t.was_blank]
        if measured_at < track.blank_since:
            waiting = [each for each in live if each.withheld_since == inf]
            others = [each for each in others if each in live] or waiting or others
        if others and true_at < track.blank_since and now - track.withheld_since < ABSENT_AFTER:
            with_content = min(others, key=lambda each: each.poll.period)
            with_content.due, with_content.confirming = min(with_content.due, now), True
        return False

    def _note_content(self, track: Track, tracks: Sequence[Track], now: float) -> None:
        """Read again what was waiting for content, and the settings after a restart."""
        restart = self._restart
        track.blank_since = inf
        before, is_back = restart.content_at, restart.note_content(now)
        live = [each for each in tracks if each.poll.kind is Kind.MEASUREMENT]
        was_starting = restart.is_starting(now)
        if track in live or all(map(self._is_blank_as_before, live)):
            restart.note_measuring()
        has_started = was_starting and not restart.is_starting(now)
        for each in tracks:
            waits = before < each.blank_since < inf or (has_started and each.withheld_since < inf)
            if waits or (is_back and each.poll.kind is Kind.SETTING and not each.given_up):
                each.due = min(each.due, now)

    def _measured_at(self, track: Track) -> float:
        """Return when a measurement last showed that a state can be true."""
        if track.poll.kind is not Kind.STATE:
            return inf
        restart = self._restart
        return max(restart.measured_at, restart.at_rest_at if track.poll.blank_at_rest else -inf)

    def _note_measured(self, tracks: Sequence[Track], now: float, *, at_rest: bool) -> None:
        waiting = [each for each in tracks if self._measured_at(each) < each.blank_since < inf]
        if at_rest:
            self._restart.at_rest_at = now
        else:
            self._restart.measured_at = now
        for each in waiting:
            if self._measured_at(each) == now:
                each.due = min(each.due, now)

    def _is_blank_as_before(self, track: Track) -> bool:
        return track.was_blank and (bool(track.sieve.held) or not self._zeros_permit_a_close)

    def _may_be_filler(
        self, track: Track, values: Fields, now: float, true_at: float, *, blank: bool
    ) -> bool:
        """`true_at` is when the device last sent something that shows it to be working."""
        restart, before = self._restart, track.believed
        if restart.is_starting(now):
            return True
        changed = {key for key, value in before.items() if value != values[key]}
        is_state = track.poll.kind is Kind.STATE and changed.isdisjoint(track.poll.breakers)
        if (changed or not before) and is_state and restart.awaits_measurements(now):
            return True
        if not blank or (track.sieve.held and track.was_blank and not changed):
            return False
        if restart.is_settling(now) and track.poll.kind is Kind.MEASUREMENT:
            waited = now - min(track.blank_since, now) >= SETTLES_FOR + ABSENT_AFTER
            if not (waited or self._is_blank_as_before(track)):
                return True
        if restart.is_absent(now):
            return True
        if not before:
            return true_at == -inf or true_at < track.blank_since < inf
        is_breaker_move = bool(changed) and changed <= set(track.poll.breakers)
        return not is_breaker_move and true_at < track.blank_since
