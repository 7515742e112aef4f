"""The live subscription: every reading of one device, for as long as someone looks."""

from collections.abc import Callable
from typing import Any

import probatio
from homeassistant.auth.models import User
from homeassistant.components.websocket_api import (
    ERR_NOT_FOUND,
    ActiveConnection,
    websocket_command,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import device_registry as dr

from ..devices.reading import Reading, Value
from ..hub import get_hub
from ..station.device import Device
from .catalog import own_id
from .messages import age_of, describe_device, describe_guards
from .permissions import entity_ids, permit

HEARTBEAT = 0.5
"""Seconds. A card that hears nothing for three of these knows that its picture is frozen."""


class Feed:
    """Follows one device for one viewer, through reloads of its line."""

    def __init__(
        self,
        hass: HomeAssistant,
        user: User,
        registered: dr.DeviceEntry,
        send: Callable[[dict[str, Any]], None],
    ) -> None:
        self._hass = hass
        self._user = user
        self._registry_id = registered.id
        self._id = own_id(registered) or ""
        self._send = send
        self._station = get_hub(hass).station
        self._readable = permit(hass, user, registered.id)
        self._device: Device | None = None
        self._name = ""
        self._sent: dict[str, Value] = {}
        self._following: list[Callable[[], None]] = []
        self._leave_station = self._station.subscribe(self._on_station)
        self._timer = hass.loop.call_later(HEARTBEAT, self._beat)
        self._start_over()

    @callback
    def close(self) -> None:
        """Leave nothing behind."""
        self._timer.cancel()
        self._leave_station()
        self._leave_device()

    def _leave_device(self) -> None:
        while self._following:
            self._following.pop()()

    def _current(self) -> Device | None:
        return self._station.devices.get(self._id) if self._readable else None

    def _on_station(self) -> None:
        device = self._current()
        if device is not self._device or (device and device.name != self._name):
            self._start_over()

    def _start_over(self) -> None:
        self._leave_device()
        self._sent = {}
        self._device = device = self._current()
        if device is None:
            self._send({"device": None})
            return
        self._name = device.name
        self._following = [
            device.subscribe(lambda reading: self._send(self._reading(reading))),
            device.subscribe_guards(lambda: self._send(self._guards(device))),
        ]
        entities = entity_ids(self._hass, self._registry_id, self._readable)
        first = {"device": describe_device(device, entities)}
        self._send(first | self._reading(device.reading) | self._guards(device))

    def _reading(self, reading: Reading) -> dict[str, Any]:
        now = self._hass.loop.time()
        news = {
            key: value
            for key, value in reading.values.items()
            if key in self._readable and (key not in self._sent or self._sent[key] != value)
        }
        self._sent |= news
        return {
            "age": age_of(reading, now),
            "reading": {
                "connected": reading.connected,
                "time": reading.time,
                "delay": round(now - reading.at, 3),
                "fresh": [key for key in reading.fresh if key in self._readable],
                "values": news,
            },
        }

    def _guards(self, device: Device) -> dict[str, Any]:
        now = self._hass.loop.time()
        return {"guards": describe_guards(device, self._user, self._readable, now)}

    def _beat(self) -> None:
        loop = self._hass.loop
        self._timer = loop.call_later(HEARTBEAT, self._beat)
        # A wall display stays subscribed for months; permissions may change in that time.
        readable = permit(self._hass, self._user, self._registry_id)
        if readable != self._readable:
            self._readable = readable
            self._start_over()
        else:
            self._send({"age": age_of(self._device.reading, loop.time()) if self._device else None})


@websocket_command(
    {probatio.Required("type"): "powerhouse/subscribe", probatio.Required("device_id"): str}
)
@callback
def subscribe(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Start a feed."""
    registered = dr.async_get(hass).async_get(msg["device_id"])
    if not isinstance(registered, dr.DeviceEntry) or own_id(registered) is None:
        connection.send_error(msg["id"], ERR_NOT_FOUND, "No such Powerhouse device")
        return
    if not permit(hass, connection.user, registered.id):
        raise Unauthorized(user_id=connection.user.id)
    connection.send_result(msg["id"])
    feed = Feed(
        hass, connection.user, registered, lambda event: connection.send_event(msg["id"], event)
    )
    connection.subscriptions[msg["id"]] = feed.close
