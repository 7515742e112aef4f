"""No total falls, and each ends where the plant's truth puts it."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from math import inf

from .changes import Account
from .evidence import Change, Span
from .life import SWITCH
from .timeline import LATE, SAVE_PERIOD, Timeline, is_true

COUNTS = {"transfers": "on_standby", "closes": "closed"}
HOURS = {"standby_time": "on_standby", "run_hours": "turning"}
"""Each total's signal."""
NO_VALUE = frozenset({"unavailable", "unknown"})


def check_totals(
    timeline: Timeline, accounts: dict[tuple[str, str], Account]
) -> tuple[dict[str, str], list[str]]:
    """Return each total beside the truth, and the violations."""
    evidence, figures, violations = timeline.evidence, {}, []
    for (device, signal), changes in evidence.changes.items():
        for key in (key for key, each in (COUNTS | HOURS).items() if each == signal):
            scale = 3600 if key in HOURS else 1
            shown = [
                (time, round(float(state) * scale, 1))
                for time, state in evidence.shown.get((device, key), ())
                if state not in NO_VALUE and time <= evidence.run.end
            ]
            violations += [
                f"fell: {device} {key} from {old:g} to {new:g} at {timeline.when(time)}"
                for (_, old), (time, new) in pairwise(shown)
                if new < old
            ]
            least, most, truth = (
                _seconds(timeline, changes)
                if key in HOURS
                else _count(timeline, changes, accounts[device, signal])
            )
            final = shown[-1][1] if shown else -inf
            figures[f"{device} {key}"] = text = (
                f"{final:.0f} of {truth:.0f}; {least:.0f} to {most:.0f} promised"
            )
            if not least <= final <= most:
                violations.append(f"total: {device} {key} is {text}")
    return figures, [*violations, *_check_standby_since(timeline)]


def _count(timeline: Timeline, changes: list[Change], account: Account) -> tuple[int, int, int]:
    counted = [index for index, change in enumerate(changes) if change.event]
    due = [changes[index] for index in counted if index not in account.undone]
    return sum(not timeline.is_at_end(each.time) for each in due), len(due), len(counted)


def _seconds(timeline: Timeline, changes: list[Change]) -> tuple[float, float, float]:
    """Hours count what was seen, until the last reload. A kill loses what was not yet saved."""
    absences = timeline.evidence.absences
    times = [*(change.time for change in changes), inf]
    whole = Span(-inf, absences[-1].span.start)
    running = [Span(*pair) for pair in zip(times[::2], times[1::2], strict=False)]
    running = [Span(each.start, min(each.end, whole.end)) for each in running]

    def within(spans: list[Span]) -> float:
        return sum(each.overlap(span) for each in running for span in spans)

    saved = []
    for before, after in pairwise(timeline.blind):
        is_killed = any(after.holds(kill) for kill in timeline.kills)
        saved.append(Span(before.end, after.start - SAVE_PERIOD * is_killed))
    truth, margin = within([whole]), LATE * len(running)
    return max(0, within(saved) - margin), truth - within(timeline.down) + margin, truth


def _check_standby_since(timeline: Timeline) -> Iterator[str]:
    evidence = timeline.evidence
    arrivals = [each.time for each in evidence.changes[SWITCH, "on_standby"][::2]]
    for checkpoint in evidence.checkpoints:
        shown = [s for time, s in evidence.shown[SWITCH, "on_standby_since"] if time <= checkpoint]
        if shown[-1] not in NO_VALUE:
            # The state is cut to whole seconds.
            since = datetime.fromisoformat(shown[-1]).timestamp()
            if not any(is_true(since + cut, time) for time in arrivals for cut in (0, 1)):
                when = timeline.when
                yield f"time: on_standby_since is {when(since)} at {when(checkpoint)}"
