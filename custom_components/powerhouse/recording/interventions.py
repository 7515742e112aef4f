"""What others command on a device while an automation keeps a note there."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..devices import MODELS
from ..devices.command import Outcome
from ..station.journal import Entry

type Keeper = Mapping[str, str | None]
"""The `user_id` that last kept a note, and the `automation` that works on it."""


def is_act(entry: Entry) -> bool:
    """Whether an entry tells of a command that was accepted just now."""
    is_command = entry.kind == "command" and entry.event != Outcome.REFUSED
    return is_command and "late_effect" not in entry.data


def interventions(
    hass: HomeAssistant, entry: Entry, model: str, keeper: Keeper | None
) -> dict[str, Any]:
    """Return what a command adds to a note."""
    data, stop = entry.data, MODELS[model].stop
    summary = {key: data.get(key) for key in ("command", "value", "user", "because")}
    found = {}
    if stop and (summary["command"], summary["value"]) == (stop.key, stop.value):
        found["stop"] = summary
    if keeper is None or not _is_own(hass, entry, keeper):
        found["other_command"] = summary
    return found


def _is_own(hass: HomeAssistant, entry: Entry, keeper: Keeper) -> bool:
    if entry.data.get("user_id") != keeper["user_id"]:
        return False
    if (automation := keeper["automation"]) is None:
        return True
    # A run by hand acts as its person. What that person does after the run is not its work.
    state = hass.states.get(automation)
    return state is not None and (
        bool(state.attributes.get("current")) or entry.time <= state.last_updated_timestamp
    )
