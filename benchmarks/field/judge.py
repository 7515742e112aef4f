"""The verdict on a run."""

from typing import Any

from .changes import account_for, check_automation
from .evidence import Evidence
from .life import SWITCH
from .notes import check_clock_notes, check_gaps, clock_steps
from .outages import check_outages
from .timeline import Timeline
from .totals import check_totals


def judge(evidence: Evidence) -> dict[str, Any]:
    """Return the run's figures, and its violations."""
    timeline = Timeline(evidence)
    accounts = {
        key: account_for(timeline, key[0], changes) for key, changes in evidence.changes.items()
    }
    totals, wrong_totals = check_totals(timeline, accounts)
    outage = (SWITCH, "outage")
    violations = [
        *(violation for account in accounts.values() for violation in account.violations),
        *(
            f"time: {timeline.name(record)} is from when Home Assistant did not run"
            for record in evidence.records
            if not timeline.was_running(record["time"])
        ),
        *check_outages(timeline, evidence.changes[outage], accounts[outage]),
        *wrong_totals,
        *check_automation(timeline),
        *check_clock_notes(timeline),
        *check_gaps(timeline),
    ]
    recorded = [record for account in accounts.values() for record in account.recorded.values()]
    outages = [each["data"] for each in evidence.records if each["kind"] == "outage"]
    steps = " ".join(episode for _, episode in evidence.episodes).split()
    return {
        "minutes": round((evidence.run.end - evidence.run.start) / 60, 1),
        "clean_stops": steps.count("stop"),
        "kills": len(timeline.kills),
        "reloads": steps.count("reload"),
        "reboots": len(evidence.reboots),
        "clock_steps": len(clock_steps(timeline)),
        "full_disks": len(evidence.full_disks),
        "changes": {
            "recorded": len(recorded),
            "of_those_unobserved": sum(bool(each["data"].get("unobserved")) for each in recorded),
            "of_those_corrected": sum("clock_corrected" in each["data"] for each in recorded),
            "undone_unseen": sum(
                bool(evidence.changes[key][index].event)
                for key, account in accounts.items()
                for index in account.undone
            ),
            "lost_in_a_gap": sum(len(account.in_gap) for account in accounts.values()),
        },
        "records": len(evidence.records),
        "outages": len(outages),
        "outages_with_no_duration": sum(each["duration"] is None for each in outages),
        "totals": totals,
        "violations": violations,
    }
