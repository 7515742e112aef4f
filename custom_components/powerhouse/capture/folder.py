"""The folder of captures. Everything here blocks."""

import errno
import os
import re
import shutil
from collections.abc import Collection
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Final

MEGABYTE: Final = 1_000_000
FILES_KEPT: Final = 5
RESERVE: Final = 50 * MEGABYTE
"""A capture leaves this much of the disk free: commands are refused if the journal has none."""
_NAME: Final = re.compile(r"powerhouse-capture-\d{8}-\d{6}(-\d+)?\.txt", re.ASCII)


class Folder:
    """Holds the newest few captures."""

    def __init__(self, path: Path) -> None:
        """Nothing is made before the first capture."""
        self.path = path

    def files(self) -> list[tuple[str, int]]:
        """Return each capture's name and size, newest first."""
        found = []
        for path in self.path.glob("*.txt"):
            if self.find(path.name):
                status = path.stat()
                found.append((status.st_mtime_ns, path.name, status.st_size))
        return [(name, size) for _, name, size in sorted(found, reverse=True)]

    def find(self, name: str) -> Path | None:
        """Return the capture of this name, if there is one."""
        path = self.path / name
        return path if _NAME.fullmatch(name) and path.is_file() else None

    def create(self, now: datetime, size: int, in_use: Collection[str]) -> Path:
        """Make an empty file that can grow to `size`, and delete the oldest. Or raise `OSError`."""
        self.path.mkdir(parents=True, exist_ok=True)
        old = [each for each in self.files()[FILES_KEPT - 1 :] if each[0] not in in_use]
        if shutil.disk_usage(self.path).free + sum(each[1] for each in old) < size + RESERVE:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        stem = f"powerhouse-capture-{now:%Y%m%d-%H%M%S}"
        paths = (self.path / f"{stem}{f'-{n}' if n > 1 else ''}.txt" for n in count(1))
        path = next(each for each in paths if not each.exists())
        path.touch(exist_ok=False)
        for name, _ in old:
            (self.path / name).unlink(missing_ok=True)
        return path
