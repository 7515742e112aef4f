"""Ending the runs that hold a device's entity ids, when one of those changes."""

import asyncio
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms

from ..configuration import subentries
from ..internals.automations import running_script
from ..internals.issues import async_report_missing
from ..internals.names import MissingNameError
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
            try:
                running = running_script(platform.entities[owner])
            except MissingNameError as error:
                async_report_missing(hass, "automations", error)
                continue
            if (
                running
                and entry.device_id
                and RESUME in running[1]
                and entry.device_id in running[1]
            ):
                scripts.append(running[0])
    # Started now, so that no run takes another step.
    await asyncio.gather(*(hass.async_create_task(each.async_stop()) for each in scripts))
    return bool(scripts)
