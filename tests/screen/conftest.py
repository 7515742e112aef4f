"""A viewer's end of the websocket, on the warped clock."""

import asyncio
import itertools
import json
import logging
from collections import defaultdict

import pytest
from homeassistant.auth.models import Group
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.helpers.json import json_bytes
from pytest_homeassistant_custom_component.common import CLIENT_ID, MockUser


class RefusedError(Exception):
    def __init__(self, error):
        super().__init__(error["code"])
        self.error = error


class Viewer:
    """Home Assistant's own connection object, with a list where its socket would be."""

    def __init__(self, hass, user, token):
        self.user = user
        self.events = defaultdict(list)
        self._results = defaultdict(hass.loop.create_future)
        self._ids = itertools.count(1)
        log = logging.getLogger(__name__)
        self._connection = ActiveConnection(log, hass, self._receive, user, token, None)

    def _receive(self, message):
        message = json.loads(json_bytes(message) if isinstance(message, dict) else message)
        if message["type"] == "event":
            self.events[message["id"]].append(message["event"])
        else:
            self._results[message["id"]].set_result(message)

    async def call(self, name, /, **fields):
        self.last_id = number = next(self._ids)
        self._connection.async_handle({"id": number, "type": f"powerhouse/{name}", **fields})
        answer = await self._results[number]
        if not answer["success"]:
            raise RefusedError(answer["error"])
        return answer["result"]

    async def watch(self, device_id):
        """Subscribe, and return the list that the events go on being added to."""
        await self.call("subscribe", device_id=device_id)
        await asyncio.sleep(0)
        return self.events[self.last_id]

    def close(self):
        self._connection.async_handle_close()


@pytest.fixture
async def view(rig, hass):
    """Connect as an admin, as a given user, or as a new one with these entity permissions."""
    viewers = []

    async def connect(user=None, *, entities=None):
        rig.admin = rig.admin or await rig.user()
        if entities is not None:
            group = Group(name="Some", policy={"entities": {"entity_ids": entities}})
            user = MockUser(name="Limited", groups=[group]).add_to_hass(hass)
        user = user or rig.admin
        token = await hass.auth.async_create_refresh_token(user, CLIENT_ID)
        viewers.append(Viewer(hass, user, token))
        return viewers[-1]

    yield connect
    for viewer in viewers:
        viewer.close()
