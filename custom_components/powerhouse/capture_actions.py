"""The actions that record a line, and the download of what they recorded."""

from contextlib import suppress
from datetime import timedelta
from http import HTTPStatus
from typing import Any, Final

import probatio
from aiohttp import hdrs, web
from homeassistant.components.http import KEY_HASS_USER
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView, current_request
from homeassistant.helpers.service import async_get_config_entry, async_register_admin_service

from .capture.folder import MEGABYTE
from .captures import CAPTURES, Captures, get_captures
from .const import DOMAIN
from .coordinator import LineEntry
from .hub import async_say
from .internals.names import MissingNameError
from .internals.web import sign_path

LIMITS: Final = {"minutes": (0.1, 60), "megabytes": (0.1, 20)}
LINK_LASTS: Final = timedelta(hours=2)
_PATH: Final = "/api/powerhouse/captures"
_LINE: Final = probatio.Schema({probatio.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_START: Final = _LINE.extend(
    {
        probatio.Optional("minutes", default=5): probatio.Coerce(float),
        probatio.Optional("megabytes", default=10): probatio.Coerce(float),
    }
)


@callback
def async_setup_captures(hass: HomeAssistant) -> None:
    """Register the actions and the download. All are for administrators."""
    hass.data[CAPTURES] = Captures(hass)
    hass.http.register_view(CaptureView)
    for name, action, schema, response in (
        ("start_capture", _start, _START, SupportsResponse.OPTIONAL),
        ("stop_capture", _stop, _LINE, SupportsResponse.OPTIONAL),
        ("list_captures", _list, probatio.Schema({}), SupportsResponse.ONLY),
    ):
        async_register_admin_service(hass, DOMAIN, name, action, schema, response)


def _line(call: ServiceCall) -> LineEntry:
    return async_get_config_entry(call.hass, DOMAIN, call.data.get(ATTR_CONFIG_ENTRY_ID))


async def _start(call: ServiceCall) -> ServiceResponse:
    for key, (least, most) in LIMITS.items():
        if not least <= call.data[key] <= most:
            words = {"least": least, "most": most, "value": call.data[key]}
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key=f"capture_{key}",
                translation_placeholders={name: f"{each:g}" for name, each in words.items()},
            )
    seconds, size = 60 * call.data["minutes"], int(call.data["megabytes"] * MEGABYTE)
    name = await get_captures(call.hass).start(_line(call), seconds=seconds, size=size)
    return _link(call.hass, name) if call.return_response else None


async def _stop(call: ServiceCall) -> ServiceResponse:
    name = await get_captures(call.hass).stop(_line(call))
    return _link(call.hass, name) if call.return_response else None


async def _list(call: ServiceCall) -> ServiceResponse:
    captures = get_captures(call.hass)
    files = await call.hass.async_add_executor_job(captures.folder.files)
    return {
        "captures": [
            {**_link(call.hass, name), "bytes": size, "recording": name in captures.in_use}
            for name, size in files
        ]
    }


def _link(hass: HomeAssistant, name: str) -> dict[str, Any]:
    """Return a link that is signed for the caller, at the address that the caller uses."""
    request = current_request.get()
    origin = str(request.url.origin()) if request else ""
    path = f"{_PATH}/{name}"
    # Unsigned, the link still works with a token. A repair says so.
    with suppress(MissingNameError):
        path = sign_path(hass, path, LINK_LASTS)
    return {"file": name, "url": origin + path}


class CaptureView(HomeAssistantView):
    """Sends a finished capture."""

    url = _PATH + "/{name}"
    name = "api:powerhouse:capture"

    async def get(self, request: web.Request, name: str) -> web.StreamResponse:
        """Send the file to an administrator."""
        hass = request.app[KEY_HASS]
        captures = get_captures(hass)
        if not request[KEY_HASS_USER].is_admin:
            # Not 401, which Home Assistant counts as a failed sign-in toward banning the address.
            return await self._refuse(hass, "capture_admin_only", HTTPStatus.FORBIDDEN)
        if name in captures.in_use:
            return await self._refuse(hass, "capture_not_finished", HTTPStatus.CONFLICT)
        if (path := await hass.async_add_executor_job(captures.folder.find, name)) is None:
            return await self._refuse(hass, "capture_gone", HTTPStatus.NOT_FOUND)
        headers = {
            hdrs.CONTENT_TYPE: "text/plain; charset=utf-8",
            hdrs.CONTENT_DISPOSITION: f'attachment; filename="{name}"',
            hdrs.CACHE_CONTROL: "no-store",
        }
        return web.FileResponse(path, headers=headers)

    async def _refuse(self, hass: HomeAssistant, key: str, status: HTTPStatus) -> web.Response:
        return web.Response(text=await async_say(hass, key), status=status)
