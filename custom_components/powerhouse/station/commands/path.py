"""Admitting commands. Entities, actions and cards all come through here."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import Final

from ...devices.command import Check, CommandError, Nature, Outcome
from ...devices.reading import Value, Values
from ..callers import Caller
from ..device import Device
from ..journal import Journal
from . import rules, tagging
from .attempt import Attempt, Ending
from .record import Record
from .rules import Order

WIND_DOWN_TIME: Final = 3.0
"""How long a reload waits for a command that has left."""


class Commands:
    """Select before operate, for the whole station."""

    def __init__(self, devices: Mapping[str, Device], journal: Journal) -> None:
        self._devices = devices
        self._journal = journal
        self._attempts: dict[Attempt, asyncio.Task[Ending]] = {}

    def in_flight(self, device: Device) -> list[Attempt]:
        """Return the device's attempts that have not ended."""
        return [attempt for attempt in self._attempts if attempt.order.device is device]

    def preview(self, device: Device, key: str, value: Value, caller: Caller) -> list[Check]:
        """Return every condition but the arming, on the present readings. It decides nothing."""
        order = rules.make_order(device, key, value, caller)
        return [
            *rules.who(device, caller, order.command.nature),
            *rules.standing(order),
            *self._interlocks(order),
        ]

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
        device.arming.set(caller, selected)

    def disarm(self, device: Device, caller: Caller) -> None:
        """End the arming. Anyone who may operate may end anyone's."""
        rules.require(rules.who(device, caller))
        device.arming.clear()

    async def lock_out(self, device: Device, caller: Caller, reason: str) -> None:
        """Bar every command but the moves toward safety."""
        async with self._tagging(device, caller, (), wanted=True) as record:
            await tagging.place(device, caller, reason, record)

    async def release(
        self, device: Device, caller: Caller, conditions: Iterable[Check] = ()
    ) -> None:
        """Lift the lockout."""
        async with self._tagging(device, caller, conditions, wanted=False) as record:
            await tagging.lift(device, caller, record)

    async def execute(
        self,
        device: Device,
        key: str,
        value: Value,
        caller: Caller,
        conditions: Iterable[Check] = (),
    ) -> Values:
        """Return once the plant confirms the command. Else raise `CommandError`.

        `conditions` are what only the entry point can know. Moves toward safety pass them.
        """
        record = Record(self._journal, device, key, value, caller)
        try:
            order = self._admit(device, key, value, caller, conditions)
        except CommandError as error:
            record.refuse(error)
            raise
        attempt = Attempt(order, record, self._interlocks)
        # A task of its own, so that a caller who goes away cannot cut a sequence in half.
        task = self._attempts[attempt] = asyncio.create_task(attempt.run())
        task.add_done_callback(lambda _: self._attempts.pop(attempt))
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            attempt.abandon()
            raise
        if task.cancelled():
            raise CommandError(Outcome.UNKNOWN, "interrupted")
        outcome, cause, values = task.result()
        if outcome is not Outcome.CONFIRMED:
            raise CommandError(outcome, cause, values)
        return values

    async def wind_down(self, device: Device) -> None:
        """End a device's attempts: at once if nothing has left, else within a few seconds."""
        attempts = self.in_flight(device)
        tasks = [self._attempts[attempt] for attempt in attempts]
        for attempt in attempts:
            attempt.abandon()
        if tasks:
            await asyncio.wait(tasks, timeout=WIND_DOWN_TIME)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _admit(
        self, device: Device, key: str, value: Value, caller: Caller, conditions: Iterable[Check]
    ) -> Order:
        owner, selected = device.arming.owner, device.arming.selected
        is_owner = owner is not None and owner.id == caller.id
        command = device.model.commands.get(key)
        is_choice = command is not None and command.nature is Nature.CHOICE
        if is_owner and not is_choice:
            device.arming.clear()
        rules.require(rules.who(device, caller, command.nature if command else Nature.OPERATION))
        order = rules.make_order(device, key, value, caller)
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
        if is_choice and (selected or not is_owner):
            # Whoever armed the device meant the channel that was chosen then.
            device.arming.clear()
        return order

    def _interlocks(self, order: Order) -> Iterator[Check]:
        committed = (attempt.order for attempt in self._attempts if attempt.committed)
        return rules.interlocks(order, self._devices.values(), committed)

    @asynccontextmanager
    async def _tagging(
        self, device: Device, caller: Caller, conditions: Iterable[Check], *, wanted: bool
    ) -> AsyncIterator[Record]:
        record = Record(self._journal, device, "lockout", wanted, caller)
        record.data["old"] = device.lockout is not None
        try:
            rules.require((*rules.who(device, caller), *conditions))
            yield record
        except CommandError as error:
            await record.conclude(error.outcome, error.cause, error.values)
            raise
        await record.conclude(Outcome.CONFIRMED, "done", {})
