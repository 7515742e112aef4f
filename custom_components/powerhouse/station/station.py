"""All the devices of all the lines."""

from collections.abc import Callable

from ..bus.signal import Signal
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
        """Tell a listener when a device comes or goes."""
        return self._changed.subscribe(listener)

    def add(self, device: Device) -> None:
        """Take in a device."""
        self.lockouts.follow(device.id, device.places)
        self.devices[device.id] = device
        self.commands.watches.attach(device)
        self._changed.emit()

    async def remove(self, device: Device, *, for_good: bool = False) -> None:
        """Let a device go, once its commands have ended. It may be back, unless `for_good`."""
        del self.devices[device.id]
        device.arming.clear()
        self._changed.emit()
        await self.commands.wind_down(device, for_good=for_good)
