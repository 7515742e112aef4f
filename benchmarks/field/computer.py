"""The station's computer: its clock, its boot id and its disk.

All three are private to the soak, which runs in a mount namespace of its own.
"""

import asyncio
import errno
import os
import struct
import subprocess
import uuid
from pathlib import Path

from .evidence import Evidence, Span, true_time

BOOT_ID = "/proc/sys/kernel/random/boot_id"
DISK_SIZE = "64m"


class Computer:
    """Changes what Home Assistant sees of the machine, and notes when."""

    def __init__(self, folder: Path, evidence: Evidence) -> None:
        self._evidence = evidence
        self._clock, self._boot_id = folder / "clock", folder / "boot_id"
        self._filling: asyncio.Task[None] | None = None
        self.disk = folder / "disk"
        self.clock_error = 0
        library = folder / "clock.so"
        self.environment = {"LD_PRELOAD": str(library), "SOAK_CLOCK": str(self._clock)}
        source = Path(__file__).with_name("clock.c")
        _run("cc", "-shared", "-fPIC", "-O2", "-o", library, source, "-ldl")
        self._clock.write_bytes(bytes(8))
        self._boot_id.write_text(f"{uuid.uuid4()}\n")
        self.disk.mkdir()
        _run("mount", "--bind", self._boot_id, BOOT_ID)
        _run("mount", "-t", "tmpfs", "-o", f"size={DISK_SIZE}", "soak", self.disk)

    def close(self) -> None:
        """Discard the disk."""
        if self._filling:
            self._filling.cancel()
        _run("umount", "--lazy", self.disk, BOOT_ID)

    def set_clock(self, error: int) -> None:
        """Put the clock so many seconds ahead of the true time."""
        if error != self.clock_error:
            with self._clock.open("r+b") as file:
                file.write(struct.pack("q", error))
            self.clock_error = error
            self._evidence.clock_errors.append((true_time(), error))

    def reboot(self, clock_error: int) -> None:
        """Begin another boot. Home Assistant must be down."""
        self._boot_id.write_text(f"{uuid.uuid4()}\n")
        self.set_clock(clock_error)
        self._evidence.reboots.append(true_time())

    def fill_disk(self) -> None:
        """Take all the room, and whatever is freed later, as a runaway log does."""
        self._evidence.full_disks.append(Span(true_time()))
        self._filling = asyncio.create_task(self._fill())

    def make_room(self) -> None:
        """Undo `fill_disk`."""
        if self._filling:
            self._filling.cancel()
            (self.disk / "filler").unlink()
            self._filling, self._evidence.full_disks[-1].end = None, true_time()

    async def _fill(self) -> None:
        with (self.disk / "filler").open("ab", buffering=0) as file:
            while True:
                try:
                    os.write(file.fileno(), bytes(1 << 20))
                except OSError as error:
                    if error.errno != errno.ENOSPC:
                        raise
                    await asyncio.sleep(0.02)


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True)
