"""The watches of all devices, kept in the journal's file."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from typing import Any, Final, NamedTuple

from ...devices.checks import Check
from ...devices.command import CommandError, Outcome
from ..callers import Caller
from ..device import Device
from ..journal import Journal
from .open_command import OpenCommand
from .rules import Order
from .watch import GiveStop, Watch

_LOGGER = logging.getLogger(__name__)

STATE_KEY: Final = "commands"


class LastStop(NamedTuple):
    """A stop that the plant showed, and that was our last command before its device left."""

    at: float
    excludes_close: bool


class Watches:
    """One for each device that is loaded, or that was."""

    def __init__(self, journal: Journal, give_stop: GiveStop) -> None:
        self._journal, self._give_stop = journal, give_stop
        self._watches: dict[str, Watch] = {}
        self.last_stops: dict[str, LastStop] = {}
        """By device, until it is loaded again."""
        self._loaded = self._closed = False
        self._loading: asyncio.Task[None] | None = None
        journal.subscribe_health(self._load_late)

    def __getitem__(self, device: Device) -> Watch:
        return self._watches[device.id]

    async def load(self) -> None:
        """Take up what was open when we last ran, once the journal can be read."""
        stored = await self._journal.load_state(STATE_KEY) or {}
        if self._loaded or not self._journal.state_known:
            return
        for device_id, state in stored.items():
            try:
                self._watch(device_id).restore(state)
            except KeyError, TypeError, ValueError, AttributeError:
                _LOGGER.exception("Cannot read the open commands of device %s", device_id)
        self._loaded = True
        self._save()

    def _load_late(self) -> None:
        if not self._loaded:
            self._loading = asyncio.create_task(self.load())

    def attach(self, device: Device) -> None:
        """Watch a device. One that was deleted and added again is known by its place."""
        self.last_stops.pop(device.id, None)
        if device.id not in self._watches:
            for old in tuple(self._watches.values()):
                if old.device is None and old.places & device.places:
                    self._watches[device.id] = self._watches.pop(old.id)
                    break
        watch = self._watch(device.id)
        watch.close()
        watch.attach(device)

    def note_last_stop(self, device: Device, at: float) -> None:
        """Remember it if a device that leaves for good was stopped, and has not run since."""
        watch, stop, last = self[device], device.model.stop, device.last_sent
        is_idle = not (watch.has_work or watch.may_be_running)
        if is_idle and stop and last and (last.key, last.value) == (stop.key, stop.value):
            self.last_stops[device.id] = LastStop(at, last.outcome is Outcome.CONFIRMED)

    def detach(self, device: Device) -> None:
        """Let a device go. A simulated plant ends with its line."""
        watch = self[device]
        watch.detach()
        if self._closed or device.simulated:
            watch.close()
        if device.simulated:
            self._watches.pop(device.id).clear_alarms()

    def close(self) -> None:
        """Raise no alarm for devices that go from now on, since we are shutting down."""
        self._closed = True
        for watch in self._watches.values():
            if watch.device is None:
                watch.close()

    def stop_missed(self, device_id: str, name: str) -> None:
        """Keep a stop for a device that may not be loaded."""
        self._watch(device_id).stop_missed(name)

    def rename(self, device_id: str, name: str) -> None:
        """Take a device's new name."""
        if watch := self._watches.get(device_id):
            watch.name = name
            self._save()

    def follow_callers(self, current: Callable[[Caller], Caller]) -> None:
        """Give each open command its caller's present id, name and rights."""
        for watch in self._watches.values():
            for each in watch.open:
                each.caller = current(each.caller)

    def checks(self, order: Order, own: OpenCommand | None, pressed_at: float) -> Iterator[Check]:
        """Yield the conditions that other commands set for one that may close a breaker."""
        rivals = [w.name for w in self._watches.values() if w.blocks(order, own, pressed_at)]
        yield Check("other_close", not rivals, {"other": rivals[0]} if rivals else {})
        if (watch := self._watches.get(order.device.id)) and watch.pending:
            yield Check("stop_pending", met=False)

    async def secure(self) -> None:
        """Put what is open on disk, or refuse. Call it once an intent has been written."""
        await self.load()
        if not await self._journal.secure_state(STATE_KEY, self._stored()):
            problem = self._journal.problem
            about = {"detail": problem.detail if problem else None}
            raise CommandError(Outcome.REFUSED, "journal_unwritable", about)

    def _watch(self, device_id: str) -> Watch:
        if device_id not in self._watches:
            self._watches[device_id] = Watch(device_id, self._journal, self._give_stop, self._save)
        return self._watches[device_id]

    def _stored(self) -> dict[str, Any]:
        return {key: watch.stored() for key, watch in self._watches.items() if not watch.simulated}

    def _save(self) -> None:
        # Saving over a file that could not be read would lose what it holds.
        if self._loaded:
            self._journal.save_state(STATE_KEY, self._stored())
