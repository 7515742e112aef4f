"""Getting at a line's wire for a trial or a scan, with the least disturbance."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Final

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..bus.line import MasterLine, Priority
from ..bus.opening import RELEASE_TIME
from ..bus.settings import LineSettings
from ..configuration import line_settings
from ..const import LineType
from ..coordinator import LineEntry
from ..discovery.probes import PROBES, STANDARD_PROBES
from ..discovery.scan import Findings, Found, Progress, scan, scan_shared
from ..discovery.trial import RENEWAL_TIME, Candidate, Trial, opened, try_alone, try_in_turn, until
from ..shared_line import SharedLine
from .errors import FormError
from .rules import members

SCAN: Final = "scan"
SCANNING: Final = "scanning"


async def async_is_running(entry: LineEntry) -> bool:
    """Wait for a reload to end, and return whether the line is loaded."""
    # Adding the device before this one reloads the line.
    async with entry.setup_lock:
        return entry.state is ConfigEntryState.LOADED


def check_not_scanning(hass: HomeAssistant, entry: LineEntry) -> None:
    """Refuse rather than wait for minutes behind a scan."""
    flows = hass.config_entries.subentries.async_progress_by_handler((entry.entry_id, SCAN))
    if any(flow["step_id"] == SCANNING for flow in flows):
        raise FormError("scan_running")


@asynccontextmanager
async def _alone(entry: LineEntry) -> AsyncIterator[LineSettings]:
    async with AsyncExitStack() as stack:
        if await async_is_running(entry):
            try:
                await stack.enter_async_context(entry.runtime_data.suspended())
            except HomeAssistantError as error:
                raise FormError("command_running") from error
        yield line_settings(entry.data, entry.options)


def _is_read(entry: LineEntry) -> bool:
    devices = entry.runtime_data.devices if entry.state is ConfigEntryState.LOADED else {}
    return any(device.reading.connected for device in devices.values())


def _may_be_unserved(entry: LineEntry) -> bool:
    """Whether a gateway that takes one client may have accepted our connection in vain."""
    return line_settings(entry.data, {}).is_remote and not _is_read(entry)


@asynccontextmanager
async def _shared(
    hass: HomeAssistant, entry: LineEntry, *, renew: bool
) -> AsyncIterator[SharedLine]:
    async with AsyncExitStack() as stack:
        if renew and entry.subentries:
            # A line that polls replaces a mute connection by itself.
            await until(lambda: _is_read(entry), RENEWAL_TIME)
        elif renew:
            await stack.enter_async_context(_alone(entry))
            await asyncio.sleep(RELEASE_TIME)
        yield await stack.enter_async_context(opened(SharedLine(hass, entry, claim=False)))


async def _try_shared(
    hass: HomeAssistant, entry: LineEntry, candidate: Candidate, *, renew: bool = False
) -> Trial:
    async with _shared(hass, entry, renew=renew) as shared:
        trial = await try_in_turn(shared, candidate, STANDARD_PROBES, Priority.POLL)
    if renew or shared.statistics.line.replies or not _may_be_unserved(entry):
        return trial
    return await _try_shared(hass, entry, candidate, renew=True)


async def async_try(hass: HomeAssistant, entry: LineEntry, candidate: Candidate) -> Trial:
    """Try a device. Raises `LinkError` if the line cannot be opened."""
    check_not_scanning(hass, entry)
    running = await async_is_running(entry)
    drivers = {
        device.driver.address: device
        for device in (entry.runtime_data.devices.values() if running else ())
    }
    polled = drivers.get(candidate.address)
    if polled and polled.reading.connected:
        found = Found(polled.model, polled.driver.protocol, candidate.address, None)
        return Trial(found, polled.reading.values)
    if entry.data[CONF_TYPE] == LineType.MODBUS:
        return await _try_shared(hass, entry, candidate)
    # While a device answers our polls, we are the master, and its watch must not be interrupted.
    if any(device.reading.connected for device in drivers.values()) and isinstance(
        line := entry.runtime_data.line, MasterLine
    ):
        return await try_in_turn(line, candidate, PROBES, Priority.PROBE)
    async with _alone(entry) as settings:
        return await try_alone(settings, candidate)


async def async_scan(
    hass: HomeAssistant, entry: LineEntry, progress: Progress, *, thorough: bool
) -> Findings:
    """Scan a line. Raises `LinkError` if it cannot be opened."""
    if entry.data[CONF_TYPE] == LineType.MODBUS:
        known = {member.address for member in members(entry)}
        async with _shared(hass, entry, renew=_may_be_unserved(entry)) as shared:
            return await scan_shared(shared, known, progress, thorough=thorough)
    async with _alone(entry) as settings:
        return await scan(settings, progress, thorough=thorough)
