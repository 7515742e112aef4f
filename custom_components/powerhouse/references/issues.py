"""Repairs for an entity, an automation or a user that we refer to, and that is gone."""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Final, NamedTuple

from homeassistant.auth.models import User
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import ATTR_RESTORED
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from ..configuration import subentries
from ..const import CONF_OPERATORS, CONF_PERMISSIVE_PINS
from ..device_issues import DEVICE_ID
from ..entity_ids import label
from ..hub import get_hub
from ..issues import about_device, async_keep_issues, async_raise_issue
from ..recording.keys import NOTES
from ..recording.note_ids import Note, listed_pins, owner_pins
from ..registry import is_out_of_use, name_of
from .callers import is_user

PERMISSIVE: Final = "missing_permissive"
OPERATOR: Final = "missing_operator"
TAG_OWNER: Final = "missing_tag_owner"
NOTE_OWNER: Final = "missing_note_owner"
NOTE_ENTITY: Final = "missing_note_entity"
RENAMED: Final = "renamed_note_entity"
_KINDS: Final = (PERMISSIVE, OPERATOR, TAG_OWNER, NOTE_OWNER, NOTE_ENTITY, RENAMED)


def issue_id_for(kind: str, subject: str, key: str) -> str:
    """Return the id of one of a device's repairs of a kind."""
    return f"{kind}_{sha256(subject.encode(errors='replace')).hexdigest()[:8]}_{key}"


class _Finding(NamedTuple):
    kind: str
    subject: str
    """What sets it apart from the device's other findings of its kind."""
    values: Mapping[str, str]


class MissingIssues:
    """It goes by the registries. A state may be missing at any start or reload."""

    def __init__(self, hass: HomeAssistant, users: Mapping[str, User]) -> None:
        self._hass, self._users = hass, users
        self._unprovided: dict[str, int] = {}
        """By registry id: how many intervals have begun since we found that."""
        self._still_unprovided: set[str] = set()

    def age(self) -> None:
        """Count an interval."""
        self._unprovided = {key: count + 1 for key, count in self._unprovided.items()}

    async def update(self) -> None:
        """Raise a repair for each finding, and delete the others."""
        hass, issues = self._hass, ir.async_get(self._hass).issues
        kept: set[str] = set()
        self._still_unprovided = set()
        for key, subentry in subentries(hass).items():
            kept.update(id_ for _, id_ in issues if id_.startswith(RENAMED) and id_.endswith(key))
            if is_out_of_use(hass, key):
                continue
            notes = await hass.data[NOTES].stored(key)
            for kind, subject, values in (*self._of_device(subentry), *self._of_notes(notes)):
                issue_id = issue_id_for(kind, subject, key)
                kept.add(issue_id)
                async_raise_issue(
                    hass,
                    issue_id,
                    kind,
                    {**about_device(name_of(hass, subentry)), **values},
                    data={DEVICE_ID: key, "note": subject} if kind == NOTE_OWNER else None,
                    is_fixable=kind == NOTE_OWNER,
                )
        self._unprovided = {key: self._unprovided.get(key, 0) for key in self._still_unprovided}
        # Before the start has ended we know too little, and a repair may have been ignored.
        if hass.state is CoreState.running:
            async_keep_issues(hass, _KINDS, kept)

    def _of_device(self, subentry: ConfigSubentry) -> Iterator[_Finding]:
        for entity_id, pinned in subentry.data.get(CONF_PERMISSIVE_PINS, {}).items():
            if self._is_gone(pinned):
                yield _Finding(PERMISSIVE, pinned, self._entity(entity_id))
        if not self._users.keys() >= set(subentry.data.get(CONF_OPERATORS, ())):
            yield _Finding(OPERATOR, "", {})
        for tag, pinned in get_hub(self._hass).station.lockouts.owners(subentry.subentry_id):
            is_deleted_user = is_user(tag.by_id) and tag.by_id not in self._users
            if is_deleted_user or (pinned and self._is_gone(pinned)):
                about = {"user": tag.by, "owner": tag.by_id, "reason": tag.reason}
                yield _Finding(TAG_OWNER, tag.by_id, about)

    def _of_notes(self, notes: Mapping[str, Note]) -> Iterator[_Finding]:
        for name, note in notes.items():
            listed = listed_pins(name, note)
            if gone := [key for key, id_ in owner_pins(name, note).items() if self._is_gone(id_)]:
                entities = ", ".join(label(self._hass, each) for each in listed) or "—"
                yield _Finding(NOTE_OWNER, name, {"entity": gone[0], "entities": entities})
                continue
            for entity_id, pinned in listed.items():
                if self._is_gone(pinned):
                    yield _Finding(NOTE_ENTITY, pinned, self._entity(entity_id))

    def _entity(self, entity_id: str) -> dict[str, str]:
        return {"entity": label(self._hass, entity_id)}

    def _is_gone(self, registry_id: str) -> bool:
        """Whether an entity is deleted, disabled, or has been taken out of the YAML."""
        entry = er.async_get(self._hass).async_get(registry_id)
        if entry is None or entry.disabled:
            return True
        state = self._hass.states.get(entry.entity_id)
        is_provided = state is not None and not state.attributes.get(ATTR_RESTORED)
        if is_provided or entry.config_entry_id or self._hass.state is not CoreState.running:
            return False
        self._still_unprovided.add(registry_id)
        return self._unprovided.get(registry_id, 0) > 1
