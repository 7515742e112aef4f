"""Each outage's record has a true start, end and duration, or null."""

from collections.abc import Iterator

from .changes import Account
from .evidence import Change
from .timeline import LATE, Record, Timeline, is_true

LONGEST_UNSEEN = 10
"""An outage has no duration if Home Assistant was down for longer during it."""


def check_outages(timeline: Timeline, changes: list[Change], account: Account) -> Iterator[str]:
    """Hold the `outage` records against the losses and returns of the normal source."""
    records = [each for each in timeline.evidence.records if each["kind"] == "outage"]
    returns = [each for each in account.recorded.values() if each["event"].endswith("restored")]
    if abs(len(records) - len(returns)) > sum(
        timeline.may_be_lost(change.time) or timeline.is_at_end(change.time)
        for change in changes[1::2]
    ):
        yield f"outages: {len(records)} records for {len(returns)} recorded returns"
    for record in records:
        yield from _check(timeline, record, changes)


def _check(timeline: Timeline, record: Record, changes: list[Change]) -> Iterator[str]:
    data, name = record["data"], timeline.name(record)
    true: dict[str, Change] = {}
    for key, candidates in (("start", changes[::2]), ("end", changes[1::2])):
        if data[key] is not None:
            if fitting := [each for each in candidates if is_true(data[key], each.time)]:
                true[key] = fitting[0]
            else:
                yield f"time: {name} has {key} {timeline.when(data[key])}"
    duration = data["duration"]
    if len(true) < 2:
        if duration is not None:
            yield f"duration: {name} has {duration}, without a true start and end"
        return
    start, end = true["start"], true["end"]
    across_boot = timeline.has_reboot(start.time, end.time)
    if across_boot != bool(data.get("across_boot")):
        yield f"mark: {name} has across_boot {data.get('across_boot')}"
    down = [span for span in timeline.down if start.time < span.start < end.time]
    is_unknown = across_boot or any(span.end - span.start > LONGEST_UNSEEN for span in down)
    seconds = None if is_unknown else round(end.time - start.time, 1)
    if duration is not None and (seconds is None or abs(duration - seconds) > LATE):
        yield f"duration: {name} has {duration}, not {seconds}"
    if data["watched_throughout"] and down:
        yield f"untrue: {name} is watched_throughout, though Home Assistant was down"
