"""What a user does in Home Assistant's registries, and the repairs that follow."""

from asyncio import sleep

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir


async def rename(rig, old, new, settle=0.5):
    er.async_get(rig.hass).async_update_entity(old, new_entity_id=new)
    await sleep(settle)


async def swap(rig, first, second):
    for old, new in ((first, f"{first}_x"), (second, first), (f"{first}_x", second)):
        await rename(rig, old, new)


async def delete(rig, entity_id):
    er.async_get(rig.hass).async_remove(entity_id)
    await sleep(0.5)


async def disable(rig, device_id, *, disabled=True, settle=1):
    disabler = dr.DeviceEntryDisabler.USER if disabled else None
    dr.async_get(rig.hass).async_update_device(device_id, disabled_by=disabler)
    await sleep(settle)


def repairs(rig):
    """Return our repairs by kind. The rig's devices have passed no first-contact check."""
    return {
        issue.translation_key: issue
        for (domain, _), issue in ir.async_get(rig.hass).issues.items()
        if domain == "powerhouse" and issue.translation_key != "first_contact"
    }
