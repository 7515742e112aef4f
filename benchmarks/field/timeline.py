"""When Home Assistant could see the plant, and how exact a record must be."""

from dataclasses import replace
from typing import Any

from .evidence import Evidence, Span

type Record = dict[str, Any]

EARLY = 0.5
"""The plant notes its changes ten times a second, and its instruments jitter."""
LATE = 2.5
"""A record is stamped at the first frame that shows the change. The smallest clock step is 10 s."""
CONFIRMING = 3.0
"""A change this soon before a stop may have had no second frame."""
SETTLING = 7.0
"""After a start, the first speed takes about 2 s to read, and may be doubted for 4 s more."""
SAVE_PERIOD = 300.0


def is_true(stamp: float, time: float) -> bool:
    """Whether a record's time is that of a change."""
    return -EARLY <= stamp - time <= LATE


class Timeline:
    """Answers questions about the computer's side of a run."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.blind: list[Span] = []
        """The periods in which a change may have gone unseen."""
        for absence in evidence.absences:
            span = Span(absence.span.start - CONFIRMING, absence.span.end + SETTLING)
            if self.blind and span.start <= self.blind[-1].end:
                span = replace(span, start=self.blind.pop().start)
            self.blind.append(span)
        self.down = [each.down for each in evidence.absences if each.down]
        self.kills = [each.span.start for each in evidence.absences if each.how == "kill"]
        self.gaps = [
            Span(each["data"]["start"] or evidence.run.start, each["data"]["end"])
            for each in evidence.records
            if each["event"] == "journal.gap"
        ]

    def blind_period(self, time: float) -> Span | None:
        return next((span for span in self.blind if span.holds(time)), None)

    def found_after(self, stamp: float) -> Span | None:
        """Return the blind period whose changes may be found at this time."""
        return self.blind_period(stamp - LATE) or self.blind_period(stamp)

    def is_at_end(self, time: float) -> bool:
        """Whether the journal was read too soon to hold what happened then."""
        return time > self.evidence.run.end - CONFIRMING - LATE

    def may_be_lost(self, time: float) -> bool:
        """Whether a recorded gap holds this time, and the disk was full when it could be seen."""
        seen = Span(time, (self.blind_period(time) or Span(time, time + LATE)).end)
        return any(gap.holds(time, LATE) for gap in self.gaps) and any(
            seen.overlap(full) for full in self.evidence.full_disks
        )

    def was_running(self, stamp: float) -> bool:
        return self.evidence.run.holds(stamp, LATE) and not any(
            span.holds(stamp, -EARLY) for span in self.down
        )

    def has_reboot(self, start: float, end: float) -> bool:
        return any(start < time < end for time in self.evidence.reboots)

    def clock_error(self, time: float) -> int:
        errors = [error for since, error in self.evidence.clock_errors if since <= time]
        return errors[-1] if errors else 0

    def when(self, time: float | None) -> str:
        """Name a time by the seconds since the run began, as the progress lines do."""
        return "null" if time is None else f"{time - self.evidence.run.start:.1f} s"

    def name(self, record: Record) -> str:
        what = f"{record['device_name']} {record['event']}".strip()
        return f"record {record['id']} ({what} at {self.when(record['time'])})"
