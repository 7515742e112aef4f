"""The conditions that hold for the commands of every model."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Final

from ...devices.checks import Check
from ...devices.command import Command, CommandError, Nature, Outcome
from ...devices.domain import InvalidValueError
from ...devices.doubts import Cause
from ...devices.reading import Value, Values
from ..callers import Access, Caller
from ..device import Device

POWERHOUSE: Final = Caller("powerhouse", "Powerhouse", "automation")
"""Who gives the stops that nobody pressed."""


@dataclass(frozen=True, slots=True)
class Order:
    """A caller's wish, with a value that the command accepts."""

    device: Device
    command: Command[Any]
    value: Value
    caller: Caller
    aim: Values = field(default_factory=dict)
    """The choices as they stood when the device was armed."""

    @property
    def is_stop(self) -> bool:
        """Whether it is the model's stop."""
        return self.device.model.is_stop(self.command.key, self.value)

    @property
    def may_close(self) -> bool:
        """Whether a breaker may close because of it."""
        return self.command.may_close(self.device.reading, self.value)


def require(checks: Iterable[Check]) -> None:
    """Refuse for the first check that is not met."""
    for check in checks:
        if not check.met:
            raise CommandError(Outcome.REFUSED, check.code, check.values)


def make_order(
    device: Device, key: str, value: Value, caller: Caller, *, maintenance: bool = False
) -> Order:
    """Find the command, and refuse a value that it does not accept."""
    command = device.model.commands.get(key)
    if command is None or (command.nature is Nature.MAINTENANCE) is not maintenance:
        raise CommandError(Outcome.REFUSED, "no_such_command", {"command": key})
    try:
        return Order(device, command, command.accepts.take(value), caller)
    except InvalidValueError as error:
        raise CommandError(Outcome.REFUSED, error.cause, error.values) from error


def who(device: Device, caller: Caller, nature: Nature = Nature.OPERATION) -> Iterator[Check]:
    """Yield the conditions on the caller."""
    return admits(device.access, device.operators, caller, nature)


def admits(
    access: Access, operators: Collection[str], caller: Caller, nature: Nature = Nature.OPERATION
) -> Iterator[Check]:
    """Yield the conditions on the caller, for a device that need not be loaded."""
    yield Check("monitor_only", access is not Access.MONITOR)
    if nature in {Nature.SETTING, Nature.MAINTENANCE}:
        yield Check("admin_only", caller.kind == "admin")
    elif caller.kind == "automation":
        yield Check("no_automations", access is Access.AUTOMATE)
    else:
        yield Check("not_an_operator", caller.kind == "admin" or caller.id in operators)


def choices(device: Device) -> dict[str, Value]:
    """Return what decides which breaker a command acts on."""
    commands = device.model.commands.values()
    return {c.key: device.reading.values[c.key] for c in commands if c.nature is Nature.CHOICE}


def contact(device: Device) -> Iterator[Check]:
    """Yield the condition that the device is there, and reads as its model."""
    if device.driver.mismatch or device.driver.other_model_answers:
        yield Check("wrong_model", met=False, values={"model": device.model.name})
    if (code := device.driver.error_code) is not None:
        yield Check("device_busy", met=False, values={"code": f"{code:02X}"})
    if device.driver.line.other_master and not device.reading.connected:
        yield Check("other_master", met=False)
    yield Check("not_connected", device.reading.connected)


def guards(device: Device) -> Iterator[Check]:
    """Yield the conditions that people set: no lockout, and every permissive on."""
    tag = device.lockout
    yield Check("locked_out", tag is None, {"reason": tag.reason, "user": tag.by} if tag else {})
    yield from device.permissives()


def timely(device: Device) -> Iterator[Check]:
    """Yield the conditions that the line is ours alone, and cannot deliver a close late."""
    if hubs := device.driver.line.yaml_hubs:
        yield Check("yaml_hub", met=False, values={"hubs": ", ".join(hubs)})
    if device.driver.line.other_master:
        yield Check("other_master", met=False)
    # The simulated station is there to be tried on any system.
    if device.driver.line.may_deliver_late and not device.simulated:
        yield Check("late_delivery", met=False)


def standing(order: Order) -> Iterator[Check]:
    """Yield the conditions that need no fresh reading from the device."""
    device = order.device
    if order.command.nature is Nature.CHOICE:
        return
    if order.is_stop:
        about = {"model": device.model.name}
        yield Check("wrong_model", not device.driver.other_model_answers, about)
        return
    yield from guards(device)
    if order.may_close:
        yield from timely(device)
    elif device.driver.address in device.driver.line.contested_addresses:
        # Neither its acknowledgement nor its read-back could be told from the other master's.
        yield Check("other_master", met=False)
    yield from contact(device)
    yield from order.command.supported(device.reading)


def interlocks(order: Order) -> Iterator[Check]:
    """Yield the model's own interlocks."""
    if order.aim:
        # Until someone chooses, the choice follows the device's own panel.
        yield Check("choice_changed", order.aim == choices(order.device))
    odd = (d for d in order.device.driver.doubts() if d.cause is Cause.UNEXPECTED_VALUE)
    for check in order.command.interlocks(order.device.reading, order.value):
        # Its own message would state as a fact what we could not read.
        if check.met is None and (doubt := next(odd, None)):
            yield Check(doubt.cause.value, None, {"content": doubt.figures})
        yield check
