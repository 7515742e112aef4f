"""Remembering that a line has another master, across reloads and restarts."""

import json
from collections.abc import Callable
from hashlib import sha256
from typing import Any

from homeassistant.config_entries import ConfigEntry

from .bus.line import Line
from .bus.request import Form
from .station.journal import Journal


async def async_remember_master(
    journal: Journal, entry: ConfigEntry, line: Line
) -> Callable[[], None]:
    """Give a new line what the last one on its port knew. Return what stops the saving."""
    key = f"other_master.{entry.entry_id}"
    # A URL may hold a key.
    port = sha256(json.dumps(dict(entry.data), sort_keys=True).encode()).hexdigest()
    saved = await journal.load_state(key) or {}

    def save() -> None:
        nonlocal saved
        known: dict[str, Any] = {}
        if line.master_is_proven:
            known = {
                "port": port,
                "lasts": round(line.master_lasts),
                "addresses": sorted(line.contested_addresses),
                "forms": sorted([each.prefix.hex(), each.length] for each in line.contested),
            }
        if known != saved:
            journal.save_state(key, saved := known)

    if saved.get("port") == port:
        line.contested_addresses.update(saved["addresses"])
        line.contested.update(Form(bytes.fromhex(head), length) for head, length in saved["forms"])
        line.note_master(saved["lasts"], is_proven=True)
    return line.master_changed.subscribe(save)
