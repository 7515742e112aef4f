"""Each line's excerpts and its running capture, in Home Assistant."""

import asyncio
import errno
import logging
import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final

from homeassistant.components import persistent_notification
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_TYPE
from homeassistant.core import HassJob, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.loader import async_get_loaded_integration
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from .capture.excerpts import Excerpts
from .capture.folder import MEGABYTE, RESERVE, Folder
from .capture.privacy import Masker
from .capture.recorder import Ending, Recorder
from .capture.setup import Setup
from .configuration import profile_of
from .const import CONF_BAUDRATE, CONF_FRAMING, CONF_PAUSE, DOMAIN
from .coordinator import LineCoordinator, LineEntry
from .devices.command import Outcome
from .devices.first_contact import Profile
from .devices.reading import Reading
from .hub import async_say
from .markdown import as_text
from .registry import name_of
from .station.device import Device, Event

_LOGGER = logging.getLogger(__name__)

CAPTURES: HassKey[Captures] = HassKey(f"{DOMAIN}_captures")
_LIST_LINK: Final = f"/_my_redirect/developer_call_service?service={DOMAIN}.list_captures"


@dataclass(slots=True)
class _Running:
    name: str
    recorder: Recorder
    task: asyncio.Task[HomeAssistantError | None]


class Captures:
    """A line has one capture at a time."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.folder = Folder(Path(hass.config.path(DOMAIN, "captures")))
        self.excerpts: dict[str, Excerpts] = {}
        """By entry id."""
        self._running: dict[str, _Running] = {}
        self._starting = asyncio.Lock()
        self._attached: set[LineCoordinator] = set()

    @property
    def in_use(self) -> set[str]:
        """The files that are being written."""
        return {each.name for each in self._running.values()}

    @callback
    def attach(self, entry: LineEntry) -> None:
        """Follow a line until it is unloaded, or until Home Assistant stops."""
        coordinator, following = entry.runtime_data, ExitStack()
        excerpts = self.excerpts.setdefault(entry.entry_id, Excerpts())
        profiles = {key: profile_of(each.data) for key, each in entry.subentries.items()}
        setups = partial(_setups, coordinator, profiles)
        following.callback(excerpts.follow(coordinator.line, setups))
        for device in coordinator.devices.values():
            following.callback(device.subscribe(partial(_read, excerpts, device)))
            following.callback(device.subscribe_events(partial(self._happened, entry, device)))
        self._attached.add(coordinator)

        async def detach() -> None:
            self._attached.discard(coordinator)
            following.close()
            async with self._starting:
                running = self._running.get(entry.entry_id)
            if running:
                running.recorder.stop(Ending.UNLOADED)
                await asyncio.wait([running.task])

        entry.async_on_unload(detach)
        entry.async_on_unload(self._hass.async_add_shutdown_job(HassJob(detach)))

    def _happened(self, entry: LineEntry, device: Device, event: Event) -> None:
        if event.key != "command":
            return
        # Not the cause's figures or the caller: they hold names.
        command, cause = event.data["command"], event.data["cause"]
        command = command if command in device.model.commands else "unknown command"
        text = f"address {device.driver.address} {command}: {event.type} ({cause})"
        self.excerpts[entry.entry_id].note_command(text, refused=event.type == Outcome.REFUSED)
        if running := self._running.get(entry.entry_id):
            running.recorder.note(text)

    async def start(self, entry: LineEntry, *, seconds: float, size: int) -> str:
        """Begin a capture, and return its file's name."""
        async with self._starting:
            if entry.entry_id in self._running:
                raise _refusal("capture_running", name_of(self._hass, entry))
            if (coordinator := getattr(entry, "runtime_data", None)) not in self._attached:
                raise _refusal("capture_not_loaded", name_of(self._hass, entry))
            try:
                path = await self._hass.async_add_executor_job(
                    self.folder.create, dt_util.now(), size, self.in_use
                )
                recorder = await self._open(entry, coordinator, path, seconds, size)
            except OSError as error:
                raise _disk_error(error, size) from error
            # Not Home Assistant's task, which it would cancel before the file is complete.
            task = asyncio.create_task(self._record(entry, recorder, path.name))
            self._running[entry.entry_id] = _Running(path.name, recorder, task)
        return path.name

    async def _open(
        self, entry: LineEntry, coordinator: LineCoordinator, path: Path, seconds: float, size: int
    ) -> Recorder:
        hass, masker, excerpts = self._hass, masker_for(entry), self.excerpts[entry.entry_id]
        settings = {**entry.data, **entry.options}
        keys = (CONF_TYPE, CONF_BAUDRATE, CONF_FRAMING, CONF_PAUSE)
        head = {
            "release": str(async_get_loaded_integration(hass, DOMAIN).version),
            "began": dt_util.now().isoformat(timespec="milliseconds"),
            "line": {key: settings[key] for key in keys if key in settings},
            "devices": [each.as_json() for each in excerpts.devices()],
        }
        earlier = excerpts.samples(before=hass.loop.time())
        recorder = Recorder(coordinator.line, path, masker, seconds=seconds, size=size)
        try:
            await recorder.open(head, earlier)
        except OSError:
            with suppress(OSError):
                await hass.async_add_executor_job(path.unlink)
            raise
        return recorder

    async def stop(self, entry: LineEntry) -> str:
        """End a capture, and return its file's name."""
        if (running := self._running.get(entry.entry_id)) is None:
            raise _refusal("capture_not_running", name_of(self._hass, entry))
        running.recorder.stop(Ending.STOPPED)
        if error := await asyncio.shield(running.task):
            raise error
        return running.name

    async def _record(
        self, entry: LineEntry, recorder: Recorder, name: str
    ) -> HomeAssistantError | None:
        key, failure = "capture_ready", None
        words = {"line": name_of(self._hass, entry), "file": name}
        try:
            await recorder.run()
        except OSError as error:
            _LOGGER.error("The capture %s ended early: %s", name, error)
            key, words["detail"] = "capture_broke_off", str(error.strerror)
            failure = HomeAssistantError(
                translation_domain=DOMAIN, translation_key=key, translation_placeholders=words
            )
        finally:
            del self._running[entry.entry_id]
        # Every user can read a notification, so it must not hold a signed link.
        shown = {name: as_text(text) for name, text in words.items()}
        what, how = [await async_say(self._hass, each) for each in (key, "capture_how_to_get")]
        message = f"{what.format(**shown)}\n\n{how.format(link=_LIST_LINK)}"
        persistent_notification.async_create(
            self._hass, message, "Powerhouse", f"{DOMAIN}_capture_{entry.entry_id}"
        )
        return failure


def _setups(coordinator: LineCoordinator, profiles: Mapping[str, Profile]) -> list[Setup]:
    return [Setup.of(e.model, e.driver, profiles[e.id]) for e in coordinator.devices.values()]


def _read(excerpts: Excerpts, device: Device, reading: Reading) -> None:
    if not reading.connected:
        excerpts.note_loss(device.driver.address)


def _refusal(key: str, line: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={"line": line},
    )


def _disk_error(error: OSError, size: int) -> HomeAssistantError:
    key, words = "capture_unwritable", {"detail": str(error.strerror)}
    if error.errno in {errno.ENOSPC, errno.EDQUOT}:
        key, words = "capture_disk_full", {"megabytes": f"{(size + RESERVE) / MEGABYTE:g}"}
    return HomeAssistantError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=words
    )


def masker_for(entry: LineEntry) -> Masker:
    """Return what hides a line's host, and the parts of its URL, in received bytes."""
    place = str(entry.data.get(CONF_HOST) or entry.data.get(CONF_DEVICE, ""))
    _, is_url, rest = place.partition("://")
    return Masker([place, *(re.split(r"[]/?&=@[]|:(?=\d+(?:$|[/?]))", rest) if is_url else ())])


def get_captures(hass: HomeAssistant) -> Captures:
    """Return the captures, which exist once the integration is set up."""
    return hass.data[CAPTURES]


@callback
def forget_line(hass: HomeAssistant, entry: LineEntry) -> None:
    """Drop a deleted line's excerpts. Its captures stay."""
    if captures := hass.data.get(CAPTURES):
        captures.excerpts.pop(entry.entry_id, None)
