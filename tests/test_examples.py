"""The manual's YAML runs as it is printed."""

import asyncio
import re
from pathlib import Path

import pytest
import yaml
from homeassistant.components import persistent_notification
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_fire_mqtt_message

from tests.rig import PTQ, Y702, only

DOCS = Path(__file__).parent.parent / "docs"


def examples(page):
    blocks = re.findall(r"```yaml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return [yaml.safe_load(block) for block in blocks]


async def automate(hass, automation):
    assert await async_setup_component(hass, "automation", {"automation": automation})


async def test_the_transfer_example_tells_how_long_the_load_was_dark(rig):
    await rig.add_line(only(Y702))
    assert await async_setup_component(rig.hass, "persistent_notification", {})
    told = []
    persistent_notification.async_register_callback(
        rig.hass, lambda _, notices: told.extend(each["message"] for each in notices.values())
    )
    await automate(rig.hass, examples("automations.md")[0])
    rig.station.run("grid_outage")
    await rig.until(Y702, "source", "standby")
    await asyncio.sleep(12)
    dark = rig.hass.states.get(rig.entity_id(Y702, "transfer")).attributes["dark_time"]
    assert dark == pytest.approx(9, abs=1)
    assert told == [f"On standby. Dark for {dark} s."]


async def test_the_commanding_example_starts_a_synchronizer(rig):
    await rig.add_line(only(PTQ))
    trigger = {"trigger": "event", "event_type": "go"}
    await automate(rig.hass, {"triggers": [trigger], **examples("automations.md")[2]})
    rig.hass.bus.async_fire("go")
    await rig.until(PTQ, "close_completed", "on", seconds=90)


async def test_the_records_example_returns_an_outage(rig):
    await rig.add_line(only(Y702))
    rig.station.run("grid_outage")
    await asyncio.sleep(60)
    steps = [*examples("journal.md"), {"stop": "", "response_variable": "page"}]
    result = await Script(rig.hass, cv.SCRIPT_SCHEMA(steps), "Example", "test").async_run()
    assert [each["kind"] for each in result.service_response["records"]] == ["outage"]


async def test_a_broker_learns_of_states_that_changed_before_it_connected(mqtt_mock, rig):
    await rig.add_line(only(Y702))
    rig.station.run("grid_outage")
    await rig.until(Y702, "source", "standby")
    example = examples("stations.md")[0]
    assert await async_setup_component(rig.hass, "mqtt_statestream", example)
    await automate(rig.hass, example["automation export"])
    async_fire_mqtt_message(rig.hass, "hydro/longtan/status", "online")
    await asyncio.sleep(1)
    sent = {call.args[0]: call.args[1:4] for call in mqtt_mock.async_publish.call_args_list}
    assert sent["hydro/longtan/sensor/transfer_switch_normal_voltage_a/state"] == ("0", 1, True)
    assert sent == {
        f"hydro/longtan/{state.domain}/{state.object_id}/state": (state.state, 1, True)
        for state in rig.hass.states.async_all(("sensor", "binary_sensor"))
    }
