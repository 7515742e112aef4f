"""The journal as a CSV download."""

import logging
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from typing import Any, Final

import probatio
from aiohttp import hdrs, web
from homeassistant.components.http import KEY_HASS_USER
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.util import dt as dt_util

from ..station.journal import PAGE_LIMIT, JournalError
from . import sheet
from .access import Viewer
from .errors import journal_errors
from .keys import JOURNAL
from .records import FILTERS, build_query
from .wording import Wording

_LOGGER = logging.getLogger(__name__)

_LISTS: Final = ("device_id", "kind", "event")
_PARAMETERS: Final = probatio.Schema(
    {
        **FILTERS,
        probatio.Optional("language"): probatio.Match(r"[A-Za-z]{2,3}([-_]\w{1,8}){0,3}$"),
        probatio.Optional("authSig"): str,
    }
)


class RecordsView(HomeAssistantView):
    """Streams records a page at a time, so that memory does not grow with the journal."""

    url = "/api/powerhouse/records.csv"
    name = "api:powerhouse:records"

    async def get(self, request: web.Request) -> web.StreamResponse:
        """Send what the user may read, newest first."""
        hass = request.app[KEY_HASS]
        try:
            asked = _parameters(request)
            with journal_errors():
                query = await build_query(Viewer(hass, request[KEY_HASS_USER]), asked)
                pages = hass.data[JOURNAL].pages(replace(query, limit=PAGE_LIMIT))
                entries = await anext(pages)
        except (probatio.Invalid, ServiceValidationError) as error:
            return self.json_message(str(error), HTTPStatus.BAD_REQUEST)
        except Unauthorized as error:
            # Not 401, which Home Assistant counts as a failed sign-in toward banning the address.
            return self.json_message(str(error), HTTPStatus.FORBIDDEN)
        except HomeAssistantError as error:
            return self.json_message(str(error), HTTPStatus.SERVICE_UNAVAILABLE)

        wording = await Wording.load(hass, asked.get("language", hass.config.language))
        name = f"powerhouse-{dt_util.now():%Y%m%d-%H%M%S}.csv"
        response = web.StreamResponse(
            headers={
                hdrs.CONTENT_TYPE: "text/csv; charset=utf-8",
                hdrs.CONTENT_DISPOSITION: f'attachment; filename="{name}"',
                hdrs.CACHE_CONTROL: "no-store",
            }
        )
        try:
            with suppress(ConnectionError):  # the download was cancelled
                await response.prepare(request)
                await response.write(sheet.header(wording))
                while entries:
                    lines = await hass.async_add_executor_job(sheet.rows, wording, entries)
                    await response.write(lines)
                    entries = await anext(pages, [])
        except JournalError as error:
            # Breaking the connection shows a failed download, not a file that looks complete.
            _LOGGER.error("The export of the journal broke off: %s", error)
            if request.transport is not None:
                request.transport.abort()
        finally:
            await pages.aclose()
        return response


def _parameters(request: web.Request) -> dict[str, Any]:
    given: dict[str, Any] = dict(request.query)
    for key in _LISTS:
        given[key] = [x for value in request.query.getall(key, []) for x in value.split(",") if x]
    checked: dict[str, Any] = _PARAMETERS(given)
    return checked
