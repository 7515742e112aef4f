"""The journal's notes about itself: each step of the clock, and each gap."""

from collections.abc import Iterator
from itertools import pairwise

from .evidence import Span
from .timeline import LATE, Timeline


def clock_steps(timeline: Timeline) -> list[tuple[float, int]]:
    """Return the time and size of each step. A boot with a wrong clock is none."""
    evidence = timeline.evidence
    return [
        (time, new - old)
        for (_, old), (time, new) in pairwise([(0, 0), *evidence.clock_errors])
        if not timeline.has_reboot(time, time + 1)
    ]


def check_clock_notes(timeline: Timeline) -> Iterator[str]:
    """Check that each step has one `clock.set`, and that there is no other."""
    notes = [each for each in timeline.evidence.records if each["event"] == "clock.set"]
    for time, seconds in clock_steps(timeline):
        if note := next((n for n in notes if abs(n["data"]["seconds"] - seconds) < 1), None):
            notes.remove(note)
        else:
            yield f"clock: the step of {seconds} s at {timeline.when(time)} has no clock.set"
    for note in notes:
        yield f"clock: {timeline.name(note)} tells of a step of {note['data']['seconds']} s"


def check_gaps(timeline: Timeline) -> Iterator[str]:
    """Check that each kill lies in a gap, and that each gap has a cause and true ends."""
    for kill in timeline.kills:
        if not any(gap.holds(kill, LATE) for gap in timeline.gaps):
            yield f"gap: the kill at {timeline.when(kill)} lies in no journal.gap"
    causes = [*(Span(kill, kill) for kill in timeline.kills), *timeline.evidence.full_disks]
    for gap in timeline.gaps:
        name = f"the journal.gap from {timeline.when(gap.start)} to {timeline.when(gap.end)}"
        if not (timeline.was_running(gap.start) and timeline.was_running(gap.end)):
            yield f"gap: {name} has an end at which Home Assistant did not run"
        elif not any(c.start <= gap.end and gap.start <= c.end + LATE for c in causes):
            yield f"gap: {name} holds no kill and no full disk"
    for record in timeline.evidence.records:
        data = record["data"]
        if record["event"] == "journal.gap" and data.get("duration") is not None:
            across_boot = timeline.has_reboot(data["start"], data["end"])
            if across_boot or abs(data["end"] - data["start"] - data["duration"]) > LATE:
                yield f"duration: {timeline.name(record)} has {data['duration']}"
