"""Repairs for the notes of a device that is disabled or deleted."""

from collections.abc import Callable
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..configuration import subentries
from ..const import DOMAIN
from ..device_issues import DEVICE_ID
from ..entity_ids import label
from ..hub import get_hub
from ..issues import about_device, async_keep_issues, async_raise_issue
from ..recording.keys import NOTES
from ..recording.note_ids import listed_pins
from ..registry import is_out_of_use, name_of
from .issues import issue_id_for

UNFINISHED: Final = "unfinished_note"


class UnfinishedNotes:
    """Such a device can have no alarm, and no automation can finish its work on it.

    Home Assistant stores these repairs, since with no line in use it does not load us.
    """

    def __init__(self, hass: HomeAssistant, resume: Callable[[], None]) -> None:
        self._hass, self._resume = hass, resume
        self._names: dict[str, str] = {}
        """Those of the devices at the last pass."""
        self._waiting: set[str] = set()
        """The devices that had notes while they were disabled, until they are loaded again."""

    async def update(self) -> None:
        """Raise a repair for each such note, and resume the work on a device that is back."""
        hass, hub = self._hass, get_hub(self._hass)
        names = {key: name_of(hass, each) for key, each in subentries(hass).items()}
        before, self._names = self._names, names
        # That of a deleted device stays until a person submits it.
        kept = {
            id_
            for domain, id_ in ir.async_get(hass).issues
            if domain == DOMAIN and not id_.endswith(tuple(names))
        }
        for key, name in (before | names).items():
            if key not in names or is_out_of_use(hass, key):
                if raised := await self._raise(key, name):
                    kept |= raised
                    self._waiting.add(key)
            elif key in self._waiting and key in hub.station.devices:
                self._waiting.remove(key)
                self._resume()
        if hub.journal.state_known:
            async_keep_issues(hass, (UNFINISHED,), kept)

    async def _raise(self, key: str, device: str) -> set[str]:
        hass, raised = self._hass, set()
        for name, note in (await hass.data[NOTES].stored(key)).items():
            raised.add(issue_id := issue_id_for(UNFINISHED, name, key))
            about = {
                "note": label(hass, name),
                "text": note["alarm"]["text"] if note["alarm"] else note.get("raised", "—"),
                "entities": ", ".join(label(hass, each) for each in listed_pins(name, note)) or "—",
            }
            async_raise_issue(
                hass,
                issue_id,
                UNFINISHED,
                about_device(device) | about,
                severity=ir.IssueSeverity.ERROR,
                data={DEVICE_ID: key, "note": name},
                is_fixable=True,
                is_persistent=True,
            )
        return raised
