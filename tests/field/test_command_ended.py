"""The trigger for the end of a command."""

import asyncio
from asyncio import sleep
from contextlib import suppress
from unittest.mock import patch

import probatio
import pytest
from homeassistant.components import persistent_notification
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from tests.recording.test_triggers import listen
from tests.rig import Y702, only
from tests.test_examples import automate, examples


def summary(heard):
    return [(each["command"], each["event_type"]) for each in heard]


async def test_it_fires_once_for_each_command_that_its_options_choose(rig):
    await rig.add_line(only(Y702))
    every = await listen(rig, "command_ended", Y702)
    refused = await listen(rig, "command_ended", Y702, outcome=["refused", "failed"])
    mode = await listen(rig, "command_ended", Y702, command="automatic")
    await rig.command(Y702, "automatic", False)
    with patch.object(dt_util, "utcnow", return_value=dt_util.utcnow()):
        for _ in range(2):
            with pytest.raises(HomeAssistantError):
                await rig.set(Y702, "close_standby")
    await rig.reload()
    await rig.reload()
    assert summary(mode) == [("automatic", "confirmed")]
    assert summary(refused) == [("close_standby", "refused")] * 2
    assert summary(every) == summary(mode + refused)
    for options in ({"command": "close"}, {"outcome": "done"}):
        with pytest.raises(probatio.Invalid, match="must be one of"):
            await listen(rig, "command_ended", Y702, **options)


async def test_a_command_that_a_reload_ends_fires_it_once(rig):
    await rig.add_line(only(Y702))
    await rig.command(Y702, "automatic", False)
    heard = await listen(rig, "command_ended", Y702)
    assert await async_setup_component(rig.hass, "persistent_notification", {})
    told = {}
    persistent_notification.async_register_callback(rig.hass, lambda _, new: told.update(new))
    example = examples("automations.md")[1]
    example["triggers"][0]["options"]["command"].append("open_both")
    await automate(rig.hass, example)
    rig.simulated(Y702).stuck = True
    command = asyncio.create_task(rig.command(Y702, "open_both"))
    await sleep(1)
    assert not command.done()
    await rig.reload()
    with suppress(HomeAssistantError):
        await command
    assert summary(heard) == [("open_both", "unknown")]
    assert [each["message"] for each in told.values()] == [f"open_both: {heard[0]['cause']}"]
