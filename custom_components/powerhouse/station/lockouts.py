"""Lockout tags, kept in a file of their own so that a damaged journal cannot lift them."""

import asyncio
import json
import logging
import os
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Final

_LOGGER = logging.getLogger(__name__)

FORMAT: Final = 1
REASON_LIMIT: Final = 255
_FAR_FUTURE: Final = 1e11


@dataclass(frozen=True, slots=True)
class Tag:
    """Why a device must not be commanded, and who says so."""

    reason: str
    by: str
    by_id: str
    time: float

    def __post_init__(self) -> None:
        texts = (self.reason, self.by, self.by_id)
        if not all(isinstance(text, str) for text in texts) or not 0 <= self.time < _FAR_FUTURE:
            raise ValueError(f"{self} is no tag")


class Lockouts:
    """The tags by device id."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._tags: dict[str, Tag] = {}
        self._saving = asyncio.Lock()

    def get(self, device_id: str) -> Tag | None:
        """Return a device's tag."""
        return self._tags.get(device_id)

    async def load(self, device_ids: Iterable[str], reason_if_unreadable: str) -> None:
        """Read the tags. If that fails, any device may have had one, so all of them get one."""
        loop = asyncio.get_running_loop()
        try:
            self._tags = await loop.run_in_executor(None, self._read)
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            _LOGGER.error("Every device is locked out: cannot read %s: %r", self._path, error)
            tag = Tag(reason_if_unreadable, "Powerhouse", "", time.time())
            self._tags = dict.fromkeys(device_ids, tag)
            try:
                await loop.run_in_executor(None, self._set_aside, dict(self._tags))
            except OSError as again:
                _LOGGER.error("Cannot replace %s: %r", self._path, again)

    def place(self, device_id: str, tag: Tag) -> None:
        """Tag a device at once. `save` makes it last."""
        self._tags[device_id] = tag

    async def save(self, lifting: tuple[str, Tag] | None = None) -> None:
        """Write the tags, or raise `OSError`. A tag that is lifted holds until that is done."""
        async with self._saving:
            kept = {key: tag for key, tag in self._tags.items() if (key, tag) != lifting}
            await asyncio.get_running_loop().run_in_executor(None, self._write, kept)
            # One that took its place in the meantime stays.
            self._tags = {key: tag for key, tag in self._tags.items() if (key, tag) != lifting}

    def _read(self) -> dict[str, Tag]:
        try:
            stored = json.loads(self._path.read_bytes())
        except FileNotFoundError, NotADirectoryError:
            return {}
        if stored["format"] != FORMAT:
            raise ValueError(f"format {stored['format']} is not this release's")
        return {device_id: Tag(**tag) for device_id, tag in stored["tags"].items()}

    def _set_aside(self, tags: dict[str, Tag]) -> None:
        # A copy, so that there is never a moment with no file, which would mean no tags.
        self._path.copy(self._path.with_suffix(f".unreadable-{time.time_ns()}.json"))
        self._write(tags)

    def _write(self, tags: dict[str, Tag]) -> None:
        stored = {"format": FORMAT, "tags": {key: asdict(tag) for key, tag in tags.items()}}
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".draft")
        with draft.open("w", encoding="utf-8") as file:
            json.dump(stored, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
