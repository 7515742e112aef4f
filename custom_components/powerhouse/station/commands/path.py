"""Admitting commands. Entities, actions and cards all come through here."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Final

from ...devices.command import Check, CommandError, Nature, Outcome
from ...devices.reading import Value, Values
from ..callers import Caller
from ..device import Device
from ..journal import Journal
from . import rules, tagging
from .attempt import SEND_WITHIN, Attempt
from .record import Ending, Record
from .rules import Order

WIND_DOWN_TIME: Final = 3.0
"""How long a reload waits for a command that has left."""


class Commands:
    """Select before operate, for the whole station."""

    def __init__(self, devices: Mapping[str, Device], journal: Journal) -> None:
        self._devices = devices
        self._journal = journal
        self._attempts: dict[Attempt, asyncio.Task[Ending]] = {}
        self._taggings: set[asyncio.Task[Ending]] = set()

    def in_flight(self, device: Device) -> list[Attempt]:
        """Return the device's attempts that have not ended."""
        return [each for each in self._attempts if each.order.device is device and not each.ended]

    def preview(self, device: Device, key: str, value: Value, caller: Caller) -> list[Check]:
        """Return every condition but the arming, on the present readings. It decides nothing."""
        order = rules.make_order(device, key, value, caller)
        return [
            *rules.who(device, caller, order.command.nature),
            *rules.standing(order),
            *self._interlocks(order, asyncio.get_running_loop().time()),
        ]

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
            Record(self._journal, device, "armed", True, caller).refuse(error)
            raise
        device.arming.aim = rules.choices(device)
        device.arming.set(caller, selected)

    def disarm(self, device: Device, caller: Caller) -> None:
        """End the arming. Anyone who may operate may end anyone's."""
        rules.require(rules.who(device, caller))
        device.arming.clear()

    async def lock_out(self, device: Device, caller: Caller, reason: str) -> None:
        """Bar every command but the moves toward safety."""
        await self._tag(device, caller, partial(tagging.place, reason), wanted=True)

    async def release(
        self, device: Device, caller: Caller, conditions: Iterable[Check] = ()
    ) -> None:
        """Lift the lockout."""
        await self._tag(device, caller, partial(tagging.lift, conditions), wanted=False)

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

        `conditions` are what only the entry point can know. Moves toward safety pass them.
        The maintenance commands exist only for an entry point that asks for them.
        """
        record = Record(self._journal, device, key, value, caller)
        try:
            order = self._admit(device, key, value, caller, conditions, maintenance=maintenance)
        except CommandError as error:
            record.refuse(error)
            raise
        now = asyncio.get_running_loop().time()
        self._attempts = {
            attempt: task
            for attempt, task in self._attempts.items()
            if not task.done() or now < attempt.counts_until + SEND_WITHIN
        }
        attempt = Attempt(order, record, self._interlocks)
        # A task of its own, so that a caller who goes away cannot cut a sequence in half.
        task = self._attempts[attempt] = asyncio.create_task(attempt.run())
        try:
            return await _result(task)
        except asyncio.CancelledError:
            attempt.abandon("cancelled")
            raise

    async def wind_down(self, device: Device) -> None:
        """End a device's attempts. One that has left gets a few seconds to be confirmed."""
        for attempt in self.in_flight(device):
            attempt.abandon("not_loaded")
        if tasks := [task for each, task in self._attempts.items() if each.order.device is device]:
            await asyncio.wait(tasks, timeout=WIND_DOWN_TIME)
            for attempt in self.in_flight(device):
                self._attempts[attempt].cancel()
            await asyncio.wait(tasks)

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
        rules.require([Check("not_loaded", self._devices.get(device.id) is device)])
        if order.is_safe:
            device.arming.clear()
            for attempt in self.in_flight(device):
                if not attempt.order.is_safe:
                    attempt.withdraw("superseded")
            rules.require(rules.standing(order))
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

    def _interlocks(self, order: Order, pressed_at: float) -> Iterator[Check]:
        # A close that ended since the press counts too: our readings may be older than it.
        committed = (each.order for each in self._attempts if pressed_at < each.counts_until)
        return rules.interlocks(order, self._devices.values(), committed)

    async def _tag(
        self, device: Device, caller: Caller, change: tagging.Change, *, wanted: bool
    ) -> None:
        record = Record(self._journal, device, "lockout", wanted, caller)
        # Started now, so that a tag holds at once. It is saved even if its caller goes away.
        task = asyncio.Task(
            tagging.carry_out(change, device, caller, record),
            loop=asyncio.get_running_loop(),
            eager_start=True,
        )
        self._taggings.add(task)
        task.add_done_callback(self._taggings.discard)
        await _result(task)


async def _result(task: asyncio.Task[Ending]) -> Values:
    await asyncio.wait([task])
    if task.cancelled():
        raise CommandError(Outcome.UNKNOWN, "interrupted")
    outcome, cause, values = task.result()
    if outcome is not Outcome.CONFIRMED:
        raise CommandError(outcome, cause, values)
    return values
