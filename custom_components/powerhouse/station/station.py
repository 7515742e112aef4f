"""All the devices of all the lines."""

from collections.abc import Callable

from ..bus.signal import Signal
from .callers import Caller
from .commands import Commands
from .device import Device
from .journal import Journal
from .lockouts import Lockouts


class Station:
    """Interlocks reach across lines, so there is one of these."""

    def __init__(self, journal: Journal, lockouts: Lockouts) -> None:
        self.journal = journal
        self.lockouts = lockouts
        self.devices: dict[str, Device] = {}
        self.commands = Commands(self.devices, journal)
        self._changed: Signal[[]] = Signal()

    def subscribe(self, listener: Callable[[], object]) -> Callable[[], None]:
        """Tell a listener when a device comes, goes or is renamed."""
        return self._changed.subscribe(listener)

    def add(self, device: Device) -> None:
        """Take in a device."""
        self.lockouts.follow(device.id, device.places)
        self.devices[device.id] = device
        self.commands.watches.attach(device)
        self._changed.emit()

    def rename(self, device_id: str, name: str) -> None:
        """Use a device's new name from now on, whether or not it is loaded."""
        if device := self.devices.get(device_id):
            device.name = name
        self.commands.watches.rename(device_id, name)
        self.journal.rename_alarms(device_id, name)
        self._changed.emit()

    def follow_callers(
        self, caller: Callable[[Caller], Caller], owner: Callable[[Caller], Caller]
    ) -> bool:
        """Replace each caller, and each tag's owner. Return whether the tags need saving."""
        self.commands.watches.follow_callers(caller)
        changed = self.lockouts.follow_owners(owner)
        for device in self.devices.values():
            device.arming.follow(caller)
            if changed:
                device.guards_changed()
        return changed

    async def remove(
        self, device: Device, *, for_good: bool = False, cause: str = "not_loaded"
    ) -> None:
        """Let a device go, once its commands have ended. It may be back, unless `for_good`.

        Commands that have not left are refused with `cause`.
        """
        del self.devices[device.id]
        device.arming.clear()
        self._changed.emit()
        await self.commands.wind_down(device, for_good=for_good, cause=cause)
