"""Each change has one record, with its true time and durations, and an automation hears of it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from .evidence import Change
from .timeline import CONFIRMING, EARLY, LATE, SAVE_PERIOD, Record, Timeline, is_true


@dataclass
class Account:
    """What became of one signal's changes, by their index."""

    recorded: dict[int, Record] = field(default_factory=dict)
    undone: set[int] = field(default_factory=set)
    """While nobody could look, so that nothing was left to find."""
    in_gap: set[int] = field(default_factory=set)
    violations: list[str] = field(default_factory=list)


def account_for(timeline: Timeline, device: str, changes: list[Change]) -> Account:
    """Hold one signal's changes against the journal."""
    account = Account()
    events = {change.event for change in changes}
    for record in timeline.evidence.records:
        if record["device_name"] == device and record["event"] in events:
            account.violations += _match(timeline, record, changes, account)
    for index, change in enumerate(changes):
        if index in account.recorded or index in account.undone:
            continue
        period, after = timeline.blind_period(change.time), changes[index + 1 : index + 2]
        if period and after and period.holds(after[0].time) and index + 1 not in account.recorded:
            account.undone |= {index, index + 1}
        elif change.event is None or timeline.is_at_end(change.time):
            continue
        elif timeline.may_be_lost(change.time):
            account.in_gap.add(index)
        else:
            when = timeline.when(change.time)
            account.violations.append(f"missing: {device} {change.event} at {when} has no record")
    return account


def _match(
    timeline: Timeline, record: Record, changes: list[Change], account: Account
) -> Iterator[str]:
    stamp, data, name = record["time"], record["data"], timeline.name(record)
    # An alarm's clearing does not say whether it was observed.
    unobserved, period = data.get("unobserved"), timeline.found_after(stamp)
    fitting = [
        index
        for index, change in enumerate(changes)
        if change.event == record["event"]
        and (
            (unobserved is not True and is_true(stamp, change.time))
            or (unobserved is not False and period and period.start <= change.time <= stamp + EARLY)
        )
    ]
    if not fitting:
        how = "unobserved change" if unobserved else "change"
        yield f"untrue: {name} fits no {how} of the plant"
    elif free := [index for index in fitting if index not in account.recorded]:
        account.recorded[free[-1]] = record
        yield from _check_data(timeline, record, changes[free[-1]])
    else:
        yield f"twice: {name} repeats record {account.recorded[fitting[-1]]['id']}"


def _check_data(timeline: Timeline, record: Record, change: Change) -> Iterator[str]:
    stamp, data, name = record["time"], record["data"], timeline.name(record)
    for key, seconds in change.durations.items():
        if data.get(key) is not None and abs(data[key] - seconds) > LATE:
            yield f"duration: {name} has {key} {data[key]}, not {seconds:.1f}"
    if (last_seen := data.get("last_seen")) is not None:
        # A kill loses what was not saved yet.
        earliest = timeline.found_after(stamp).start - SAVE_PERIOD
        if not (earliest <= last_seen <= change.time + LATE and timeline.was_running(last_seen)):
            yield f"time: {name} has last_seen {timeline.when(last_seen)}"
        elif timeline.has_reboot(last_seen, stamp) != bool(data.get("across_boot")):
            yield f"mark: {name} has across_boot {data.get('across_boot')}"
    # The record is written some frames after its time, and the clock may be set in between.
    owed = {-timeline.clock_error(stamp + after) for after in (-LATE, 0, 2 * LATE)}
    mark = data.get("clock_corrected")
    if mark == 0 or not any(abs((mark or 0) - seconds) < 1 for seconds in owed):
        yield f"mark: {name} has clock_corrected {mark}, not {-timeline.clock_error(stamp)}"


def check_automation(timeline: Timeline) -> Iterator[str]:
    """Check that the automation ran once for each record of a change."""
    evidence = timeline.evidence
    heard = Counter((e["name"], e["event"], bool(e.get("unobserved"))) for e in evidence.heard)
    written, unsure = Counter(), Counter()
    for each in evidence.records:
        key = (each["device_name"], each["event"], bool(each["data"].get("unobserved")))
        written[key] += 1
        # A kill can fall between the write and the automation's run.
        unsure[key] += any(
            0 <= end - each["time"] <= CONFIRMING for end in (*timeline.kills, evidence.run.end)
        )
    judged = {(key[0], each.event) for key, changes in evidence.changes.items() for each in changes}
    for key in sorted(written | heard):
        if key[:2] in judged and not written[key] - unsure[key] <= heard[key] <= written[key]:
            what = "findings" if key[2] else "observed changes"
            yield f"automation: heard {heard[key]} of {written[key]} {what} of {key[0]} {key[1]}"
