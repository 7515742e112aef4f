"""Repairs that say what is wrong with the journal."""

import time
from pathlib import Path
from typing import Final
from uuid import uuid4

from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..issues import async_raise_issue
from ..station.journal import Cause, Entry, Journal, Replacement

UNWRITABLE: Final = "journal_unwritable"
SET_ASIDE: Final = "journal_set_aside"
MISSING: Final = "journal_missing"
_EXPLAINED: Final = {
    Cause.DISK_FULL,
    Cause.READ_ONLY,
    Cause.LOCKED,
    Cause.REMOVED,
    Cause.NEWER,
    Cause.SLOW,
}


@callback
def async_report_health(hass: HomeAssistant, journal: Journal) -> None:
    """Keep the repairs in step with the journal."""
    reported = 0

    def update() -> None:
        nonlocal reported
        fresh, reported = journal.replacements[reported:], len(journal.replacements)
        for replacement in fresh:
            _report_replacement(hass, journal, replacement)
        if (problem := journal.problem) is None:
            ir.async_delete_issue(hass, DOMAIN, UNWRITABLE)
            return
        cause = problem.cause if problem.cause in _EXPLAINED else Cause.FAILED
        about = {"path": journal.path, "detail": problem.detail}
        async_raise_issue(
            hass, UNWRITABLE, f"journal_file_{cause}", about, severity=ir.IssueSeverity.ERROR
        )

    unsubscribe = journal.subscribe_health(update)

    @callback
    def stop(_: Event) -> None:
        unsubscribe()

    # The issue registry has been saved for the last time by then.
    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_CLOSE, stop)
    update()


def _report_replacement(hass: HomeAssistant, journal: Journal, new: Replacement) -> None:
    if new.old is None:
        journal.post(Entry(time.time(), "", "", "event", "journal.restarted"))
        if new.was_missing:
            # An id of its own each time, since a user who has read it ignores it.
            issue_id, about = f"{MISSING}_{uuid4().hex}", {"path": journal.path}
            async_raise_issue(hass, issue_id, MISSING, about, is_persistent=True)
        return
    async_raise_issue(
        hass,
        f"{SET_ASIDE}_{new.old.name}",
        SET_ASIDE,
        {"path": new.old, "detail": new.detail},
        data={"old": str(new.old)},
        is_persistent=True,
    )


async def async_drop_settled_issues(hass: HomeAssistant) -> None:
    """Withdraw the repair for a damaged file once someone has taken the file away."""
    for (domain, issue_id), issue in list(ir.async_get(hass).issues.items()):
        if domain == DOMAIN and issue_id.startswith(SET_ASIDE) and issue.data:
            old = Path(str(issue.data["old"]))
            if not await hass.async_add_executor_job(_any_left, old):
                ir.async_delete_issue(hass, DOMAIN, issue_id)


def _any_left(old: Path) -> bool:
    return any(old.parent.glob(f"{old.name}*"))
