"""Ending the runs that hold a device's entity ids, when one of those changes."""

import asyncio
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.helpers.script import Script

from ..configuration import subentries
from ..recording.keys import NOTES
from ..recording.note_ids import owner_pins

RESUME: Final = "automation_reloaded"


async def async_end_runs(hass: HomeAssistant, entry: er.RegistryEntry) -> bool:
    """End the runs that may hold this entity's old id, and return whether there were any.

    Such a run would wait for ever, or read and command whatever takes the id next. Only an
    automation that keeps a note and resumes at `RESUME` can take its work up again.
    """
    owners = {
        owner
        for key in subentries(hass)
        for name, note in (await hass.data[NOTES].stored(key)).items()
        for owner in owner_pins(name, note)
    }
    scripts = []
    for platform in async_get_platforms(hass, "automation"):
        for owner in owners & platform.entities.keys():
            automation = platform.entities[owner]
            script = getattr(automation, "action_script", None)
            config = str(getattr(automation, "raw_config", None))
            applies = RESUME in config and entry.device_id and entry.device_id in config
            if applies and isinstance(script, Script) and script.is_running:
                scripts.append(script)
    # Started now, so that no run takes another step.
    await asyncio.gather(*(hass.async_create_task(each.async_stop()) for each in scripts))
    return bool(scripts)
