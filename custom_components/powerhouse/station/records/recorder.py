"""Keeps one device's records."""

from math import inf
from typing import Self

from ...devices.model import Role
from ...devices.reading import Reading
from ..clock import Moment
from ..device import Device
from ..journal import Journal
from .book import Book
from .memory import Memory
from .one_shot import OneShotWatcher
from .reporting import ReportingWatcher
from .speed import SpeedWatcher
from .transfer import TransferWatcher
from .watcher import Watcher
from .witness import LONGEST_GAP


def _watcher_for(device: Device) -> type[Watcher]:
    match device.model.role:
        case Role.TRANSFER_SWITCH:
            return TransferWatcher
        case Role.SPEED_MONITOR:
            return SpeedWatcher
        case Role.SYNCHRONIZER:
            return ReportingWatcher if "last_report" in device.reading.values else OneShotWatcher


class Recorder:
    """Passes a device's readings to the watcher of its role, until `stop`."""

    def __init__(self, device: Device, journal: Journal, memory: Memory) -> None:
        self.memory = memory
        self._journal = journal
        self._book = Book(device, journal, memory)
        self._watcher = _watcher_for(device)(self._book)
        self._seen_at = -inf
        self._unsubscribe = device.subscribe(self._see)

    @classmethod
    async def start(cls, device: Device, journal: Journal) -> Self:
        """Go on from the state in which the device was last seen."""
        memory = Memory(journal, device.id)
        await memory.load()
        return cls(device, journal, memory)

    def stop(self) -> None:
        """Write what is unfinished."""
        self._unsubscribe()
        self._watcher.stop()
        self.memory.close()

    def _see(self, reading: Reading) -> None:
        self._journal.check_clock()
        self._watcher.tracer.see(reading)
        # On a noisy line, a device is given up only after a long silence.
        if not reading.connected or reading.at - self._seen_at > LONGEST_GAP:
            self._book.blind_since = self.memory.last_seen
            self._watcher.lose_sight()
        if reading.connected:
            self._seen_at = reading.at
            self.memory.note_seen(Moment.of(reading))
            self._watcher.see(reading)
