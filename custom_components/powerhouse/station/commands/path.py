"""Admitting commands. Entities, actions and cards all come through here."""

import asyncio
from collections import defaultdict
from collections.abc import Coroutine, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Final

from ...devices.checks import Check
from ...devices.command import CommandError, Nature, Outcome, Work
from ...devices.reading import Value, Values
from ..callers import Caller
from ..device import Device
from ..journal import Journal
from . import rules, tagging
from .attempt import Attempt
from .open_command import OpenCommand
from .operation import Operation
from .record import Ending, Record
from .repeats import Repeats
from .rules import Order
from .stop import Stop, StopHistory
from .watches import Watches

WIND_DOWN_TIME: Final = 3.0
"""How long a reload waits for a command that has left, and then for a stop."""


class Commands:
    """Select before operate, for the whole station."""

    def __init__(self, devices: Mapping[str, Device], journal: Journal) -> None:
        self._devices = devices
        self._repeats = Repeats(journal)
        self._record = partial(Record, journal, self._repeats)
        self.watches = Watches(journal, self._give_stop)
        self._attempts: list[Attempt] = []
        self._stops: defaultdict[str, StopHistory] = defaultdict(StopHistory)
        self._tasks: set[asyncio.Task[Ending]] = set()
        self._gone_because: dict[str, str] = {}
        """Why each device was last let go."""

    def in_flight(self, device: Device) -> list[Attempt]:
        """Return the device's attempts that have not ended."""
        return [each for each in self._attempts if each.order.device is device and not each.ended]

    def preview(self, device: Device, key: str, value: Value, caller: Caller) -> list[Check]:
        """Return every condition but the arming, on the present readings. It decides nothing."""
        order = rules.make_order(device, key, value, caller)
        checks = [
            *rules.who(device, caller, order.command.nature),
            *rules.standing(order),
            *rules.interlocks(order),
        ]
        if order.may_close:
            checks += self.watches.checks(order, None, asyncio.get_running_loop().time())
        return checks

    def obstacles(self, device: Device, caller: Caller) -> list[Check]:
        """Return what would refuse any close by this caller, also while the device is off."""
        checks = (*rules.who(device, caller), *rules.guards(device), *rules.timely(device))
        return [check for check in checks if not check.met]

    def arm(
        self,
        device: Device,
        caller: Caller,
        command: str | None = None,
        value: Value = None,
        conditions: Iterable[Check] = (),
    ) -> None:
        """Give the caller one attempt: at any command, or at this one alone."""
        try:
            rules.require((*rules.who(device, caller), *conditions, *rules.contact(device)))
            if (owner := device.arming.owner) and owner.id != caller.id:
                raise CommandError(Outcome.REFUSED, "armed_by_other", {"user": owner.name})
            selected = None
            if command is not None:
                selected = (command, rules.make_order(device, command, value, caller).value)
        except CommandError as error:
            self._record(device, "armed", True, caller).refuse(error)
            raise
        device.arming.aim = rules.choices(device)
        device.arming.set(caller, selected)

    def disarm(self, device: Device, caller: Caller) -> None:
        """End the arming. Anyone who may operate may end anyone's."""
        rules.require(rules.who(device, caller))
        device.arming.clear()

    async def lock_out(self, device: Device, caller: Caller, reason: str) -> None:
        """Place the caller's tag, which bars every command but the stop."""
        record = self._record(device, "lockout", True, caller)
        await self._finish(record, tagging.place(device, caller, record, reason))

    async def release(
        self,
        device: Device,
        caller: Caller,
        conditions: Iterable[Check] = (),
        owner: str | None = None,
    ) -> None:
        """Lift the caller's own tag, or that of an `owner` whom an administrator names."""
        record = self._record(device, "lockout", False, caller)
        await self._finish(record, tagging.lift(device, caller, record, conditions, owner))

    async def confirm_stopped(
        self, device: Device, caller: Caller, conditions: Iterable[Check] = ()
    ) -> None:
        """Take a person's word that a device, which cannot show it, is not running."""
        record = self._record(device, "confirm_stopped", None, caller)

        async def confirm() -> None:
            if (stop := device.model.stop) is None:
                about = {"command": "confirm_stopped"}
                raise CommandError(Outcome.REFUSED, "no_such_command", about)
            rules.require(conditions)
            if caller.kind != "admin":
                rules.require([Check("needs_a_person", caller.kind == "user")])
                rules.require(rules.who(device, caller))
            await record.write_intent(required=True)
            rules.require([Check("busy", not self.in_flight(device))])
            # After a stop has failed, what it shows may rest on a report that we missed.
            is_shown = device.reading.flag(stop.running) and not device.stop_pending
            rules.require([Check("shows_running", not is_shown)])
            self.watches[device].stopped()

        await self._finish(record, confirm())

    async def execute(
        self,
        device: Device,
        key: str,
        value: Value,
        caller: Caller,
        conditions: Iterable[Check] = (),
        *,
        maintenance: bool = False,
    ) -> Values:
        """Return once the plant confirms the command. Else raise `CommandError`.

        `conditions` are what only the entry point can know. A stop passes them.
        The maintenance commands exist only for an entry point that asks for them.
        """
        record = self._record(device, key, value, caller)
        try:
            order = self._admit(device, key, value, caller, conditions, maintenance=maintenance)
        except CommandError as error:
            record.refuse(error)
            raise
        attempt: Attempt | None
        if not order.is_stop:
            attempt = self._keep(Operation(order, record, self.watches))
        elif attempt := self._stop_under_way(device):
            attempt.join(caller)
        else:
            attempt = self._begin_stop(order, record)
        try:
            return await _result(attempt.task)
        except asyncio.CancelledError:
            attempt.abandon("cancelled")
            raise

    async def call_off(self, device: Device, *, for_good: bool = False) -> None:
        """Stop what is safe only while we watch it. If we will not be back, stop all of ours."""
        self.watches[device].call_off("unload", *(Work if for_good else (Work.HELD_CLOSE,)))
        if stop := self._stop_under_way(device):
            await asyncio.wait([stop.task], timeout=WIND_DOWN_TIME)

    async def wind_down(self, device: Device, *, for_good: bool, cause: str) -> None:
        """End a device's attempts. One that has left gets a few seconds to be confirmed."""
        self._gone_because[device.id] = cause
        for attempt in self.in_flight(device):
            attempt.abandon(cause, {"device": device.name})
        if tasks := self._tasks_of(device):
            await asyncio.wait(tasks, timeout=WIND_DOWN_TIME)
        await self.call_off(device, for_good=for_good)
        self.watches[device].close()
        for attempt in self.in_flight(device):
            attempt.task.cancel()
        if tasks := self._tasks_of(device):
            await asyncio.wait(tasks)
        if for_good:
            self.watches.note_last_stop(device, self._stops[device.id].ends[-1])
        self.watches.detach(device)
        self._repeats.end(device.id)

    def _tasks_of(self, device: Device) -> list[asyncio.Task[Ending]]:
        return [each.task for each in self._attempts if each.order.device is device]

    def _keep[T: Attempt](self, attempt: T) -> T:
        self._attempts.append(attempt)
        attempt.task.add_done_callback(lambda _task: self._attempts.remove(attempt))
        return attempt

    def _stop_under_way(self, device: Device) -> Stop | None:
        stops = (each for each in self.in_flight(device) if isinstance(each, Stop))
        return next((each for each in stops if not each.is_given), None)

    def _begin_stop(self, order: Order, record: Record) -> Stop:
        device = order.device
        for attempt in self.in_flight(device):
            attempt.withdraw("superseded")
        stop = self._keep(Stop(order, record, self.watches[device], self._stops[device.id]))
        device.arming.clear()
        return stop

    def _give_stop(self, device: Device, reason: str, opened: OpenCommand | None) -> None:
        """Give a stop that nobody pressed, whatever the device's access."""
        stop = device.model.stop
        if stop is None or self._stop_under_way(device):
            return
        record = self._record(device, stop.key, stop.value, rules.POWERHOUSE)
        record.summary["because"] = reason
        if opened:
            record.data["command_id"] = opened.record_id
        self._begin_stop(rules.make_order(device, stop.key, stop.value, rules.POWERHOUSE), record)

    def _admit(
        self,
        device: Device,
        key: str,
        value: Value,
        caller: Caller,
        conditions: Iterable[Check],
        *,
        maintenance: bool,
    ) -> Order:
        owner, selected = device.arming.owner, device.arming.selected
        is_owner = owner is not None and owner.id == caller.id
        command = device.model.commands.get(key)
        is_choice = command is not None and command.nature is Nature.CHOICE
        if is_owner and not is_choice:
            device.arming.clear()
        rules.require(rules.who(device, caller, command.nature if command else Nature.OPERATION))
        order = rules.make_order(device, key, value, caller, maintenance=maintenance)
        absence = self._gone_because.get(device.id, "not_loaded")
        is_loaded = self._devices.get(device.id) is device
        rules.require([Check(absence, is_loaded, {"device": device.name})])
        if order.is_stop:
            return order
        rules.require((*conditions, *rules.standing(order)))
        if not is_choice:
            if owner and not is_owner:
                raise CommandError(Outcome.REFUSED, "armed_by_other", {"user": owner.name})
            rules.require([Check("not_armed", is_owner)])
            rules.require([Check("other_selection", selected in {None, (key, order.value)})])
        rules.require([Check("busy", not self.in_flight(device))])
        if not is_choice:
            return replace(order, aim=device.arming.aim)
        if selected or not is_owner:
            # Whoever armed the device meant the channel that was chosen then.
            device.arming.clear()
        device.arming.aim = {**device.arming.aim, key: order.value}
        return order

    async def _finish(self, record: Record, change: Coroutine[Any, Any, None]) -> None:
        """Make a change that sends nothing, and record it, even if its caller goes away."""

        async def run() -> Ending:
            ending: Ending = (Outcome.CONFIRMED, "done", {})
            try:
                await change
            except CommandError as error:
                ending = (error.outcome, error.cause, error.values)
            await record.conclude(*ending)
            return ending

        # Started now, so that a tag holds at once.
        task = asyncio.Task(run(), loop=asyncio.get_running_loop(), eager_start=True)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        await _result(task)


async def _result(task: asyncio.Task[Ending]) -> Values:
    await asyncio.wait([task])
    if task.cancelled():
        raise CommandError(Outcome.UNKNOWN, "interrupted")
    outcome, cause, values = task.result()
    if outcome is not Outcome.CONFIRMED:
        raise CommandError(outcome, cause, values)
    return values
