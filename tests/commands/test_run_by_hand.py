"""An automation that a user runs with "Run actions" has that user's rights."""

from asyncio import sleep

import pytest
from homeassistant.core import Context

from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.origins import runs
from tests.rig import Y702, only

from .support import automations, call, outcomes, scripts, step, user_of


def to_manual(rig):
    return [
        step(rig, "switch.turn_on", Y702, "armed"),
        step(rig, "switch.turn_off", Y702, "automatic"),
    ]


def trigger(name):
    return {"action": "automation.trigger", "entity_id": f"automation.{name}"}


async def run(rig, name, user=None):
    await call(rig, "automation.trigger", user, entity_id=f"automation.{name}")
    await sleep(5)


@pytest.mark.parametrize("way", ["direct", "script", "turn_on", "nested"])
async def test_a_run_by_hand_acts_as_its_user(rig, hass, way):
    operator, other = [await rig.user(name, "system-users") for name in ("Operator", "Other")]
    await rig.add_line(only(Y702), data={Y702: {"operators": [operator.id]}})
    await scripts(hass, manual=[{"delay": 1}, *to_manual(rig)], relay=trigger("direct"))
    await automations(
        hass,
        direct=to_manual(rig),
        script={"action": "script.manual"},
        turn_on={"action": "script.turn_on", "entity_id": "script.manual"},
        nested={"action": "script.relay"},
    )

    await run(rig, way, other)
    assert not rig.simulated(Y702).commands
    await run(rig, way, operator)

    assert await outcomes(rig) == [("Other", "not_an_operator"), ("Operator", "done")]
    assert (await rig.records("command"))[-1].data["user_id"] == operator.id


async def test_it_has_its_users_entity_permissions(rig, hass):
    rig.admin, visitor = await rig.user(), user_of(hass, "automation")
    await rig.add_line(only(Y702), data={Y702: {"operators": [visitor.id]}})
    device = {"device_id": rig.device_id(Y702)}
    journal = get_hub(hass).journal
    journal.raise_alarm(rig.device(Y702).id, "Switch", "overspeed", 1e9)
    read = {"action": "powerhouse.get_records", "response_variable": "page"}
    await automations(
        hass,
        manual=to_manual(rig),
        lock=step(rig, "switch.turn_on", Y702, "lockout"),
        see={"action": "powerhouse.acknowledge_alarm", "data": device},
        alarm={"action": "powerhouse.raise_alarm", "data": device | {"text": "Look"}},
        read=[read, {"event": "page", "event_data": {"size": "{{ page.records | count }}"}}],
    )
    pages = []
    hass.bus.async_listen("page", lambda event: pages.append(event.data["size"]))

    for name in ("manual", "lock", "see", "alarm", "read"):
        await run(rig, name, visitor)

    assert not rig.simulated(Y702).commands
    assert rig.state(Y702, "lockout") == "off"
    assert [(each.code, each.acknowledged) for each in await journal.alarms()] == [
        ("overspeed", None)
    ]
    assert pages == [0]
    await run(rig, "alarm")
    assert (await journal.alarms())[0].data["user_id"] == rig.admin.id


async def test_an_automation_that_fires_by_itself_stays_an_automation(rig, hass):
    other = await rig.user("Other", "system-users")
    await rig.add_line(only(Y702))
    await automations(hass, manual=to_manual(rig), idle={"delay": 0})
    # The same context also runs an automation by hand.
    await scripts(hass, both=[trigger("idle"), {"event": "manual"}])

    await call(rig, "script.both", other)
    await sleep(5)

    assert await outcomes(rig) == [("manual", "done")]


async def test_a_run_that_was_forgotten_gains_no_rights(rig, hass, monkeypatch):
    monkeypatch.setattr(runs, "REMEMBERED", 3)
    other = await rig.user("Other", "system-users")
    await rig.add_line(only(Y702))
    await scripts(hass, manual=to_manual(rig))
    await automations(hass, slow=[{"delay": 8}, {"action": "script.manual"}], idle={"delay": 0})

    async def forget():
        await sleep(1)
        for _ in range(4):
            await call(rig, "automation.trigger", other, entity_id="automation.idle")
            hass.bus.async_fire("idle")
        await sleep(12)

    hass.async_create_task(run(rig, "slow", other))
    await forget()
    assert not rig.simulated(Y702).commands

    hass.bus.async_fire("slow", context=Context(user_id=other.id))
    await forget()
    assert await outcomes(rig) == [("slow", "done")]


async def test_a_busy_automation_does_not_push_out_a_users_run(rig, hass, monkeypatch):
    monkeypatch.setattr(runs, "REMEMBERED", 3)
    await rig.add_line(only(Y702), data={Y702: {"access": "operate"}})
    await automations(hass, slow=[{"delay": 10}, *to_manual(rig)], idle={"delay": 0})

    running = hass.async_create_task(run(rig, "slow"))
    for _ in range(5):
        await sleep(1)
        hass.bus.async_fire("idle")
    await running

    assert await outcomes(rig) == [("Admin", "done")]


async def test_a_run_that_began_before_we_listened_has_no_rights(rig, hass):
    await automations(hass, early=[{"delay": 20}, {"action": "script.manual"}])
    running = hass.async_create_task(run(rig, "early", await rig.user("Other", "system-users")))
    await sleep(1)
    await rig.add_line(only(Y702))
    await scripts(hass, manual=to_manual(rig))

    await running

    assert hass.states.get("script.manual").attributes["last_triggered"]
    assert not rig.simulated(Y702).commands
