"""Calls, scripts and users for the tests of callers."""

import asyncio

from homeassistant.auth.models import Group
from homeassistant.core import Context
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockUser

from custom_components.powerhouse.station.commands.repeats import AMEND_PERIOD


async def call(rig, action, user=None, **data):
    """Call an action: as an admin, or as `user` or its `Context`."""
    rig.admin = rig.admin or await rig.user()
    context = user if isinstance(user, Context) else Context(user_id=(user or rig.admin).id)
    await rig.hass.services.async_call(*action.split("."), data, blocking=True, context=context)


def step(rig, action, name, *keys):
    """Return a script's step that names a device's entities."""
    return {"action": action, "target": {"entity_id": [rig.entity_id(name, key) for key in keys]}}


async def automations(hass, **steps):
    """Set up automations. Each also fires on the event that has its name."""
    config = [
        {"alias": name, "triggers": {"trigger": "event", "event_type": name}, "actions": actions}
        for name, actions in steps.items()
    ]
    assert await async_setup_component(hass, "automation", {"automation": config})


async def scripts(hass, **steps):
    """Set up scripts. A refusal ends one quietly, since nobody may be waiting for it."""
    config = {
        name: {"sequence": {"sequence": sequence, "continue_on_error": True}}
        for name, sequence in steps.items()
    }
    assert await async_setup_component(hass, "script", {"script": config})


def user_of(hass, *domains):
    """Return a user who may control the entities of these domains, and no others."""
    policy = {"entities": {"domains": dict.fromkeys(domains, True)}}
    return MockUser(name="Visitor", groups=[Group(name="Few", policy=policy)]).add_to_hass(hass)


async def outcomes(rig):
    """Return who gave each command in the journal, and its cause."""
    await asyncio.sleep(AMEND_PERIOD + 0.1)
    return [
        (each.data["user"], each.data["cause"])
        for each in await rig.records("command")
        for _ in range(each.data.get("count", 1))
    ]
