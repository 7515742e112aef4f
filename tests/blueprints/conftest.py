"""Automations made from the installed blueprints, in a Home Assistant with a simulated plant."""

import asyncio
from unittest.mock import patch

import pytest
from homeassistant.core import CoreState
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.station.journal import MANUAL_LIMIT

ENTITY = "automation.under_test"
NOTIFY = [{"action": "test.notify", "data": {"title": "{{ title }}", "message": "{{ message }}"}}]


class Blueprint:
    """One automation. `messages` is what it has notified."""

    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass
        self._calls = async_mock_service(self.hass, "test", "notify")

    async def use(self, name, **inputs):
        if name != "shed_loads":
            inputs.setdefault("notify", NOTIFY)
        inputs = {key: value for key, value in inputs.items() if value is not None}
        use = {"path": f"powerhouse/{name}.yaml", "input": inputs}
        self._config = {"id": "under_test", "alias": "Under test", "use_blueprint": use}
        config = {"automation": self._config}
        assert await async_setup_component(self.hass, "homeassistant", {})
        assert await async_setup_component(self.hass, "persistent_notification", {})
        assert await async_setup_component(self.hass, "automation", config)
        assert self.hass.states.is_state(ENTITY, "on")

    @property
    def messages(self):
        return [call.data["message"] for call in self._calls]

    @property
    def running(self):
        return bool(self.hass.states.get(ENTITY).attributes["current"])

    async def call(self, service, **data):
        await self.hass.services.async_call("automation", service, {"entity_id": ENTITY, **data})
        await asyncio.sleep(0.1)

    async def edit(self, **inputs):
        """Save a change, as the editor does. That ends the run."""
        use = self._config["use_blueprint"]
        use = {**use, "input": use["input"] | inputs}
        await self._reload([{**self._config, "description": "Edited", "use_blueprint": use}])

    async def delete(self):
        await self._reload([])

    async def _reload(self, automations):
        config = {"automation": automations}
        with patch("homeassistant.config.load_yaml_config_file", return_value=config):
            await self.hass.services.async_call("automation", "reload", blocking=True)
        await asyncio.sleep(0.1)

    async def turn_off(self):
        await self.call("turn_off")

    async def turn_off_and_on(self):
        await self.call("turn_off")
        await self.call("turn_on")

    async def keep_note(self, name, value):
        """Leave a note on a device, as an earlier run did."""
        data = {"device_id": self.rig.device_id(name), "name": ENTITY, "value": value}
        await self.hass.services.async_call("powerhouse", "keep_note", data, blocking=True)

    async def restart(self, meanwhile=lambda: None, seconds=5):
        """End the run and the line, and start both as Home Assistant does."""
        await self.call("turn_off")
        await self.hass.config_entries.async_unload(self.rig.entry.entry_id)
        meanwhile()
        await asyncio.sleep(seconds)
        self.hass.set_state(CoreState.not_running)
        await self.hass.config_entries.async_setup(self.rig.entry.entry_id)
        await self.call("turn_on")
        await self.hass.async_start()

    async def fill_alarms(self, name):
        """List as many alarms as `raise_alarm` allows."""
        for number in range(MANUAL_LIMIT):
            data = {"device_id": self.rig.device_id(name), "text": str(number)}
            await self.hass.services.async_call("powerhouse", "raise_alarm", data, blocking=True)

    async def alarms(self):
        alarms = await get_hub(self.hass).journal.alarms()
        return [alarm.data["text"] for alarm in alarms if alarm.code == "manual"]


@pytest.fixture
async def blueprint(rig):
    under_test = Blueprint(rig)
    yield under_test
    await under_test.call("turn_off")
