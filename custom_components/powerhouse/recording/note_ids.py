"""The entity ids in a note: in its name, its value, its alarm and its keeper."""

from collections.abc import Mapping
from typing import Any, Final, NamedTuple

from homeassistant.core import HomeAssistant

from ..entity_ids import DELETED, changes_to, mentioned, pin, renamed

type Note = dict[str, Any]

PINS: Final = "pins"
"""Earlier releases did not store this key."""
_OWNERS: Final = ("automation.", "script.")


class Move(NamedTuple):
    """A note whose entity ids have changed."""

    old_name: str
    new_name: str
    changes: Mapping[str, str]


def pinned(hass: HomeAssistant, name: str, note: Note, earlier: Note) -> Note:
    """Return a note with its pins. Those of the note that it replaces stay."""
    texts = [name, note["value"], note.get("keeper")]
    return note | {PINS: pin(hass, texts, earlier.get(PINS, {}))}


def owner_pins(name: str, note: Note) -> dict[str, str]:
    """Return the pins of the automation that a note is named after, or that works on it."""
    owners = set(mentioned([name, note.get("keeper", {}).get("automation")]))
    return {
        key: id_ for key, id_ in note[PINS].items() if key in owners and key.startswith(_OWNERS)
    }


def listed_pins(name: str, note: Note) -> dict[str, str]:
    """Return the pins of the other entities in a note's value."""
    listed = set(mentioned(note["value"])) - owner_pins(name, note).keys()
    return {key: id_ for key, id_ in note[PINS].items() if key in listed}


def followed(hass: HomeAssistant, notes: Mapping[str, Note]) -> tuple[dict[str, Note], list[Move]]:
    """Return a device's notes with the present entity ids, and what has changed."""
    found = []
    for name, stored in notes.items():
        note = stored if PINS in stored else pinned(hass, name, stored, {})
        found.append((name, note, changes_to(hass, note[PINS])))
    result: dict[str, Note] = {}
    moves = []
    # A note that follows its automation has the first right to a name.
    for name, note, changes in sorted(found, key=lambda each: not each[2]):
        new_name = renamed(name, changes)
        while new_name in result:
            new_name += DELETED
        result[new_name] = renamed(note, changes) if changes else note
        if changes or new_name != name:
            moves.append(Move(name, new_name, changes))
    return result, moves
