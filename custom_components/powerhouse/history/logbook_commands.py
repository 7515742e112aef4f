"""Passes the answers of the logbook's two websocket commands through `LogbookAccess`.

Home Assistant has no hook for that, so each command is registered again around its own handler.
Without this, protected entries stay placeholders for everyone.
"""

import logging
from functools import wraps
from typing import Any, cast

from homeassistant.components.websocket_api import (
    ActiveConnection,
    WebSocketCommandHandler,
    async_register_command,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.json import json_bytes
from homeassistant.util.json import json_loads

from ..internals.names import MissingNameError
from ..internals.web import LOGBOOK_HANDLERS
from .logbook_access import TICKET, LogbookAccess

_LOGGER = logging.getLogger(__name__)


class _FilteredConnection:
    """Stands for a connection, and changes only the logbook's lines in what is sent."""

    def __init__(self, connection: ActiveConnection, access: LogbookAccess) -> None:
        self._connection = connection
        self._access = access

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def send_message(self, message: bytes | str | dict[str, Any]) -> None:
        user = self._connection.user
        if isinstance(message, bytes) and (not user.is_admin or TICKET.encode() in message):
            whole: Any = json_loads(message)
            match whole:
                case {"result": list(lines)} | {"event": {"events": list(lines)}}:
                    lines[:] = self._access.reveal(user, lines)
                    if whole.get("event") == {"events": []}:
                        return  # it would still tell when something happened
                    message = json_bytes(whole)
        self._connection.send_message(message)


@callback
def async_filter_commands(hass: HomeAssistant, access: LogbookAccess) -> None:
    """Call this after the logbook has registered its commands."""
    for name in LOGBOOK_HANDLERS:
        try:
            async_register_command(hass, _filtered(name.get(), access))
        except MissingNameError:
            _LOGGER.warning(
                "This Home Assistant's logbook has no %s. Records that some user may not read"
                " are hidden from everyone in the logbook; the Journal card shows them",
                name.path,
            )


def _filtered(handler: WebSocketCommandHandler, access: LogbookAccess) -> WebSocketCommandHandler:
    # `wraps` also copies the command's name and schema.
    @wraps(handler)
    def handle(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
        handler(hass, cast("ActiveConnection", _FilteredConnection(connection, access)), msg)

    return handle
