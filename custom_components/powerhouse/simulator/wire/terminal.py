"""A pseudo-terminal that stands in for a USB adapter."""

import asyncio
import fcntl
import os
import struct
import sys
import termios
import tty
from contextlib import suppress
from pathlib import Path

from .port import Line
from .uart import FRAMINGS, Format

SPEEDS: dict[int, int] = {
    getattr(termios, name): int(name[1:])
    for name in dir(termios)
    if name.startswith("B") and name[1:].isdigit()
}
# Linux keeps a speed that was set as a plain number where only this call shows it.
TCGETS2 = 0x802C542A
TERMIOS2 = struct.Struct("40xI")
# Of a framing, a pseudo-terminal keeps only these flags. It clears PARENB and forces CS8.
KEPT_FLAGS = termios.PARODD | termios.CSTOPB


def _kept(framing: str) -> int:
    return termios.PARODD * (framing[1] == "O") | termios.CSTOPB * (framing[2] == "2")


class Terminal:
    """The host's termios settings are those with which it talks and listens."""

    def __init__(self, line: Line, link: Path) -> None:
        self._line = line
        self._link = link
        self._ends: tuple[int, int] | None = None

    def plug(self) -> None:
        """Appear under the link."""
        if self._ends:
            return
        # The host's end stays open here too, or ours would fail whenever no host has it.
        ours, theirs = os.openpty()
        try:
            if self._link.is_symlink() and self._is_stale(os.ttyname(theirs)):
                self._link.unlink()
            self._link.symlink_to(os.ttyname(theirs))
        except OSError:
            os.close(ours)
            os.close(theirs)
            raise
        tty.setraw(theirs)
        settings = termios.tcgetattr(theirs)
        baudrate, framing = self._line.format
        settings[2] = settings[2] & ~KEPT_FLAGS | _kept(framing)
        settings[4] = settings[5] = getattr(termios, f"B{baudrate}", termios.B9600)
        termios.tcsetattr(theirs, termios.TCSANOW, settings)
        os.set_blocking(ours, False)
        asyncio.get_running_loop().add_reader(ours, self._read, ours)
        self._ends = (ours, theirs)

    def _is_stale(self, new_target: str) -> bool:
        return not self._link.exists() or str(self._link.readlink()) == new_target

    def unplug(self) -> None:
        """Vanish; the host's handle then fails as it does with a real adapter."""
        if self._ends:
            asyncio.get_running_loop().remove_reader(self._ends[0])
            self._link.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = None

    @property
    def format(self) -> Format | None:
        """Where the flags fit several framings, the line's own is taken first."""
        if not self._ends:
            return None
        _, _, flags, _, _, speed, _ = termios.tcgetattr(self._ends[1])
        if speed not in SPEEDS and sys.platform == "linux":
            [baudrate] = TERMIOS2.unpack(fcntl.ioctl(self._ends[1], TCGETS2, bytes(TERMIOS2.size)))
        else:
            baudrate = SPEEDS.get(speed, speed)
        framings = (self._line.format.framing, *FRAMINGS)
        fitting = (each for each in framings if _kept(each) == flags & KEPT_FLAGS)
        return Format(baudrate, next(fitting, "8O2"))

    def write(self, data: bytes) -> None:
        """Hand bytes to the host; those that it has no room for are lost."""
        if self._ends:
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def _read(self, end: int) -> None:
        with suppress(BlockingIOError):
            self._line.send(os.read(end, 4096), self.format)
