"""The field soak passes a true journal, and names each kind of untruth."""

import pytest

from benchmarks.field.evidence import Absence, Change, Evidence, Span
from benchmarks.field.judge import judge

SWITCH = "transfer_switch"
LOST, MOVED, GAP, BACK, OUTAGE, RETURNED, STEP = range(7)


def true_run():
    """An outage on a clock that is 90 s behind, with a transfer while Home Assistant is killed."""
    corrected = {"clock_corrected": 90}
    seen = {"unobserved": False, **corrected}
    outage = {"start": 100.2, "end": 150.2, "duration": None, "watched_throughout": False}
    records = [
        (100.2, "event", "supply.normal_lost", seen),
        (130, "event", "transfer.to_standby", {"unobserved": True, "last_seen": 101, **corrected}),
        (129, "event", "journal.gap", {"start": 101, "end": 129, "duration": 28}),
        (150.2, "event", "supply.normal_restored", seen),
        (100.2, "outage", "normal_source", outage),
        (156.2, "event", "transfer.to_normal", {"dark_time": 1.1, **seen}),
        (170.5, "event", "clock.set", {"seconds": 90}),
    ]
    return Evidence(
        run=Span(0, 300),
        changes={
            (SWITCH, "outage"): [
                Change(100, "supply.normal_lost"),
                Change(150, "supply.normal_restored"),
            ],
            (SWITCH, "on_standby"): [
                Change(109, "transfer.to_standby", {"dark_time": 9}),
                Change(156, "transfer.to_normal", {"dark_time": 1}),
            ],
        },
        absences=[
            Absence("start", Span(0, 10)),
            Absence("kill", Span(105, 130), Span(105, 120)),
            Absence("reload", Span(290, 291)),
        ],
        reboots=[0.5],
        clock_errors=[(0, -90), (170, 0)],
        checkpoints=[200],
        shown={
            (SWITCH, "transfers"): [(10, "0"), (128, "unavailable"), (131, "1"), (157, "2")],
            (SWITCH, "standby_time"): [(10, "0"), (157, "0.0072")],
            (SWITCH, "on_standby_since"): [(10, "unknown")],
        },
        heard=[{"name": SWITCH, "event": event, **data} for _, _, event, data in records],
        records=[
            {"id": n, "time": time, "device_name": SWITCH, "kind": kind, "event": event}
            | {"data": dict(data)}
            for n, (time, kind, event, data) in enumerate(records)
        ],
    )


def test_a_true_journal_passes():
    assert judge(true_run())["violations"] == []


def amend(index, **data):
    return lambda run: run.records[index]["data"].update(data)


def show(key, time, state):
    return lambda run: run.shown[SWITCH, key].append((time, state))


@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda run: run.records.pop(RETURNED), {"missing", "automation"}),
        (lambda run: run.records.append(run.records[RETURNED]), {"twice", "automation"}),
        (lambda run: run.records[RETURNED].update(time=146.2), {"untrue", "missing"}),
        (amend(RETURNED, unobserved=True), {"untrue", "missing", "automation"}),
        (amend(RETURNED, dark_time=11), {"duration"}),
        (amend(LOST, clock_corrected=None), {"mark"}),
        (amend(MOVED, last_seen=-90), {"time"}),
        (amend(OUTAGE, duration=140), {"duration"}),
        (amend(OUTAGE, duration=50), {"duration"}),
        (amend(OUTAGE, end=160, duration=None), {"time"}),
        (amend(OUTAGE, watched_throughout=True), {"untrue"}),
        (lambda run: run.reboots.append(110), {"duration", "mark"}),
        (lambda run: run.records.pop(OUTAGE), {"outages"}),
        (lambda run: run.records.pop(GAP), {"gap"}),
        (lambda run: run.records.pop(STEP), {"clock"}),
        (show("transfers", 200, "1"), {"fell", "total"}),
        (show("transfers", 200, "3"), {"total"}),
        (show("standby_time", 200, "0.02"), {"total"}),
        (show("on_standby_since", 190, "1970-01-01T00:00:19+00:00"), {"time"}),
        (lambda run: run.heard.pop(MOVED), {"automation"}),
        (lambda run: run.heard.extend(run.heard), {"automation"}),
    ],
)
def test_an_untruth_is_named(spoil, kinds):
    spoil(run := true_run())
    assert {each.partition(":")[0] for each in judge(run)["violations"]} == kinds


@pytest.mark.parametrize("full_disks", [[], [Span(104, 140)]])
def test_a_gap_excuses_a_missing_record_only_on_a_full_disk(full_disks):
    run = true_run()
    del run.records[MOVED], run.heard[MOVED]
    run.full_disks = full_disks
    assert bool(judge(run)["violations"]) != bool(full_disks)
