"""Watching one device's open commands, and seeing that a stop reaches it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final

from ...devices.command import Outcome, Work
from ...devices.reading import Value
from ..clock import Moment
from ..device import Device
from ..journal import Entry, Journal, JournalError
from .last_shown import LastShown
from .open_command import OpenCommand
from .pending_stop import PendingStop
from .reasons import Reason, look_for_close, reason_to_stop
from .rules import Order

REVIEW_PERIOD: Final = 0.2
"""Permissives and timeouts are looked at this often. Readings and lockouts act at once."""
ABSENT_FOR: Final = 30.0
"""A device that is not loaded for this long is not coming back with a reload or a restart."""

ALARMS: Final = ("stop_unconfirmed", "locked_out_running", "command_unwatched")

type GiveStop = Callable[[Device, str, OpenCommand | None], None]
"""Gives a device's stop, for a reason, unless one is under way."""


class Watch:
    """It outlives the device's reloads, and what it stores outlives a restart."""

    def __init__(
        self, device_id: str, journal: Journal, give_stop: GiveStop, changed: Callable[[], None]
    ) -> None:
        self.id, self.name = device_id, ""
        self.places: frozenset[str] = frozenset()
        self.device: Device | None = None
        self.open: list[OpenCommand] = []
        self.pending: PendingStop | None = None
        self._journal, self._give_stop, self._changed = journal, give_stop, changed
        self._loop = asyncio.get_running_loop()
        self._shown = LastShown(self._loop.time())
        self._remembered: dict[str, Value] = {}
        self._alarms: dict[str, bool] = {}
        self._stored = self.stored()
        self._timer: asyncio.TimerHandle | None = None
        self._following: list[Callable[[], None]] = []
        self._amendments: set[asyncio.Task[None]] = set()
        self._look: asyncio.Task[None] | None = None

    @property
    def simulated(self) -> bool:
        """Whether it is of the simulated station. Such a watch ends with its device."""
        return self.device is not None and self.device.simulated

    @property
    def has_work(self) -> bool:
        """Whether a command of ours may still close the breaker, or a stop is not confirmed."""
        return self.pending is not None or any(each.is_active for each in self.open)

    @property
    def may_be_running(self) -> bool:
        """Whether we know of anything that a stop would end."""
        return bool(self._shown.running) or any(each.is_active for each in self.open)

    @property
    def closes(self) -> int:
        """A count that rises with each close that the device shows."""
        return self._shown.closes

    @property
    def is_given_up(self) -> bool:
        """Whether the device has been away for so long that an alarm has said so."""
        return self._alarms.get("command_unwatched", False)

    def attach(self, device: Device) -> None:
        """Follow a device that has been loaded."""
        if device.id != self.id:
            self.clear_alarms()
        elif self.has_work and self.places and self.places != device.places:
            # Whatever answers at the new place may be another device. No reading clears this.
            self._journal.raise_alarm(
                f"{self.id} moved", self.name, "command_unwatched", time.time()
            )
        self.id, self.name, self.device = device.id, device.name, device
        self.places = device.places
        device.driver.remembered = self._remembered
        self._following = [
            device.subscribe(lambda _reading: self.review()),
            device.subscribe_guards(self.review),
            device.driver.line.changed.subscribe(self.review),
        ]
        self._alarm("command_unwatched", active=False)
        self.review()

    def detach(self) -> None:
        """Let the device go, and raise an alarm if it stays away with work of ours."""
        self.close()
        self.device = None
        if self.has_work and not self.is_given_up:
            self._timer = self._loop.call_later(ABSENT_FOR, self._give_up)

    def close(self) -> None:
        """Leave no timer, task or listener."""
        while self._following:
            self._following.pop()()
        if self._look:
            self._look.cancel()
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def clear_alarms(self) -> None:
        """Clear the alarms under this device id, which is going out of use."""
        for code in ALARMS:
            self._journal.clear_alarm(self.id, code, time.time())
        self._alarms.clear()

    def begin(self, order: Order, pressed: Moment) -> OpenCommand:
        """Open a command that has passed its interlocks."""
        command = order.command
        opened = OpenCommand(
            key=command.key,
            value=order.value,
            caller=order.caller,
            pressed=pressed,
            may_close=order.may_close,
            on_dead_bus=command.on_dead_bus,
            work=command.work if command.leaves_work(order.device.reading, order.value) else None,
        )
        self.open.append(opened)
        return opened

    def note_sent(self, opened: OpenCommand) -> None:
        """Put what happens from now on down to this command, and not to an earlier one."""
        opened.sent = True
        for each in self.open:
            if each.key == opened.key or (each.work and opened.work):
                each.awaits_effect = each.may_start_again = False

    def end(self, opened: OpenCommand, order: Order, outcome: Outcome) -> None:
        """Take an attempt's outcome."""
        shown = order.command.has_effect(order.device.reading, order.value)
        opened.end(outcome, self._loop.time(), shows_effect=shown)
        if not opened.sent:
            self.open.remove(opened)
        elif opened.is_active and opened.work is Work.RUN:
            # One run stands for them all, so that repeated starts do not pile up.
            for each in self.open:
                if each is not opened and each.work is Work.RUN and each.is_active:
                    each.finished, opened.seen = True, opened.seen or each.seen
        self.review()

    def blocks(self, order: Order, own: OpenCommand | None, pressed_at: float) -> bool:
        """Whether a close by this device must not meet the close that is ordered."""
        on_dead_bus, is_same = order.command.on_dead_bus, order.device.id == self.id
        if self.is_given_up or self.simulated is not order.device.simulated:
            # A training run must not hold up the real plant, nor the other way round.
            return False
        # A close that ended since the press counts too: our readings may be older than it.
        if any(
            each.may_come(pressed_at) and (on_dead_bus or each.on_dead_bus)
            for each in self.open
            if each is not own and (not is_same or each.work in {Work.CLOSE, Work.HELD_CLOSE})
        ):
            return True
        return on_dead_bus and not is_same and self._may_be_synchronizing()

    def _may_be_synchronizing(self) -> bool:
        shown = self.device.reading.values.get("synchronizing") if self.device else None
        runs = [each for each in self.open if each.is_active and each.work is Work.RUN]
        if shown is not None:
            return bool(shown) or any(not each.seen for each in runs)
        return self._shown.may_be_synchronizing(self._loop.time(), by_us=bool(runs))

    def may_be_closing(self, device: Device) -> bool:
        """Whether a close pulse may be going out now, also in a run whose start we missed."""
        stop, reading = device.model.stop, device.reading
        assert stop is not None
        is_idle = reading.flag(stop.running) is False or stop.has_closed(reading)
        return not is_idle or any(each.is_active for each in self.open)

    def stop_begun(self) -> None:
        """Note that the device is to be stopped, until it shows that it is."""
        self.pending = self.pending or PendingStop()
        self.pending.begun()
        self._save()

    def stop_failed(self, device: Device, *, found_nothing: bool) -> None:
        """Raise the alarm, and see to it that the stop is given again."""
        assert self.pending is not None
        self.pending.failed(device, self._loop.time(), found_nothing=found_nothing)
        self._alarm("stop_unconfirmed", active=True)
        self.review()

    def stop_missed(self, name: str) -> None:
        """Keep a stop that could not be given, since the device or its entity was not loaded."""
        self.name = self.name or name
        self.stop_begun()
        self._alarm("stop_unconfirmed", active=True)
        self.review()

    def stopped(self) -> None:
        """Note that nothing is running any more."""
        self.pending = None
        self._shown.note_stop()
        for each in self.open:
            each.finished |= each.sent
        # Whoever raised it: a stop for a device that was not loaded never came through here.
        self._alarms.pop("stop_unconfirmed", None)
        self._alarm("stop_unconfirmed", active=False)
        self.review()

    def call_off(self, reason: str, *works: Work) -> None:
        """Stop the work of these kinds, since we are about to lose sight of it."""
        for each in self.open:
            if self.device and each.is_active and each.work in works:
                self._give_stop(self.device, reason, each)

    def review(self) -> None:
        """Compare what is open with the plant as it is now, and act on the difference."""
        if (device := self.device) is None or not self._following:
            return
        now = self._loop.time()
        self._see(device, now)
        for each in tuple(self.open):
            if each.sent:
                self._follow(device, each, now)
        self.open = [each for each in self.open if each.is_open(now)]
        if self.pending and self.pending.is_due(device, now):
            self._give_stop(device, "not_confirmed", None)
        in_doubt = any(e.outcome is Outcome.UNKNOWN and e.may_come(now) for e in self.open)
        can_close = self.may_be_running or in_doubt
        self._alarm("locked_out_running", active=can_close and device.lockout is not None)
        self._save()
        if (self.open or self.pending) and self._timer is None:
            self._timer = self._loop.call_later(REVIEW_PERIOD, self._tick)
        if device.stop_pending != (is_pending := bool(self.pending and self.pending.failures)):
            device.stop_pending = is_pending
            device.guards_changed()

    def _tick(self) -> None:
        self._timer = None
        self.review()

    def _see(self, device: Device, now: float) -> None:
        if (stop := device.model.stop) is None:
            return
        if self.pending and self.pending.found_nothing and device.reading.flag("synchronizing"):
            # It had nothing to stop, so this is someone's new run.
            self.stopped()
        if self._shown.see(device.reading, stop, now) and self.pending:
            self.stopped()

    def _follow(self, device: Device, each: OpenCommand, now: float) -> None:
        reading, stop = device.reading, device.model.stop
        command = device.model.commands[each.key]
        if each.may_start_again and stop and reading.flag(stop.running) is False:
            each.may_start_again, each.awaits_effect = False, True
        if each.awaits_effect and command.has_effect(reading, each.value):
            # The run that shows may be from the panel, with our frame still on its way.
            each.awaits_effect, each.may_start_again = False, each.work is Work.RUN
            self._link_effect(each)
            if each.work is Work.RUN and each.finished:
                each.finished, each.seen = False, True
                self._give_stop(device, "late_start", each)
        if not each.is_active or stop is None:
            return
        running, closed = reading.flag(stop.running), reading.flag("close_completed")
        each.seen |= bool(running) and not closed
        if each.work is Work.RUN:
            began = each.seen or each.outcome is Outcome.CONFIRMED
            each.finished = (began and running is False) or (each.seen and bool(closed))
        else:
            each.finished = bool(closed) or (each.work is Work.CLOSE and not each.may_come(now))
        if each.is_active and not self.pending and (reason := reason_to_stop(device, each, now)):
            if not reason.may_be_its_close:
                self._give_stop(device, reason.because, each)
            elif self._look is None or self._look.done():
                self._look = asyncio.create_task(self._stop_unless_closed(device, reason, each))

    async def _stop_unless_closed(self, device: Device, reason: Reason, each: OpenCommand) -> None:
        await look_for_close(device, each, reason)
        if each.is_active:
            self._give_stop(device, reason.because, each)

    def _link_effect(self, each: OpenCommand) -> None:
        now = time.time()
        about = {"command": each.key, "value": each.value, "user": each.caller.name}
        data = {**about, "command_id": each.record_id}
        self._journal.post(Entry(now, self.id, self.name, "event", "command.late_effect", data))

        async def amend() -> None:
            assert each.record_id is not None
            assert each.outcome is not None
            # If this fails, the journal keeps the amendment and tries again.
            with suppress(JournalError):
                await self._journal.amend(each.record_id, each.outcome, {"late_effect": now})

        task = asyncio.create_task(amend())
        self._amendments.add(task)
        task.add_done_callback(self._amendments.discard)

    def _give_up(self) -> None:
        self._timer = None
        self._alarm("command_unwatched", active=True)
        self._save()

    def _alarm(self, code: str, *, active: bool) -> None:
        if self._alarms.get(code) is active:
            return
        self._alarms[code] = active
        if active:
            self._journal.raise_alarm(self.id, self.name, code, time.time())
        else:
            self._journal.clear_alarm(self.id, code, time.time())

    def _save(self) -> None:
        if (stored := self.stored()) != self._stored:
            self._stored = stored
            self._changed()

    def stored(self) -> dict[str, Any]:
        """Return what a restart would need."""
        # One whose intent is not on disk yet cannot have been sent.
        lasting = (
            each
            for each in self.open
            if each.is_active
            or each.may_act_late
            or (each.record_id and each.outcome is not Outcome.CONFIRMED)
        )
        return {
            "name": self.name,
            "places": sorted(self.places),
            "running": self._shown.running,
            "remembered": dict(self._remembered),
            "stop_pending": self.pending is not None,
            "given_up": self.is_given_up,
            "open": [each.stored() for each in lasting if each.may_close],
        }

    def restore(self, stored: dict[str, Any]) -> None:
        """Add what was stored. If the journal was read late, what we saw since is the newer."""
        now = self._loop.time()
        self.open += [OpenCommand.restored(each, now) for each in stored["open"]]
        for key, value in stored["remembered"].items():
            self._remembered.setdefault(key, value)
        if self._shown.running is None:
            self._shown.running = stored["running"]
        if stored["stop_pending"]:
            self.pending = self.pending or PendingStop()
        if self.device is None:
            self.name, self.places = stored["name"], frozenset(stored["places"])
            if stored["given_up"]:
                self._alarms["command_unwatched"] = True
            self.detach()
        self.review()
