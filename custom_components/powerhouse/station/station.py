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
        self.devices[device.id] = device
        self._changed.emit()

    async def remove(self, device: Device) -> None:
        """Let a device go, once its commands have ended."""
        del self.devices[device.id]
        device.arming.clear()
        self._changed.emit()
        await self.commands.wind_down(device)
