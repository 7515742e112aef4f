"""Lockout tags, kept in a file of their own so that a damaged journal cannot lift them."""

import asyncio
import json
import logging
import os
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Final

from ..bus.signal import Signal
from .callers import Caller
from .clock import Moment

_LOGGER = logging.getLogger(__name__)

FORMAT: Final = 2
REASON_LIMIT: Final = 255
NO_OWNER: Final = ""
"""The `by_id` of a tag that we placed, because people's tags may have been lost."""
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


@dataclass(frozen=True, slots=True)
class _Placed:
    tag: Tag
    on: frozenset[str]
    """Every id and place that the device has had since, so that no change of one sheds it."""
    registry_id: str | None = None
    """That of its owner, if the owner is an automation."""
    moment: Moment | None = None

    def stored(self) -> dict[str, Any]:
        optional = {"registry_id": self.registry_id, "moment": self.moment and self.moment.stored()}
        stored = {"tag": asdict(self.tag), "on": sorted(self.on)}
        return stored | {key: value for key, value in optional.items() if value}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> _Placed:
        tag, moment = Tag(**stored["tag"]), stored.get("moment")
        owner = _text(stored.get("registry_id"))
        return cls(tag, _texts(stored["on"]), owner, Moment(**moment) if moment else None)


def _texts(stored: object) -> frozenset[str]:
    if not (isinstance(stored, list) and stored and all(isinstance(each, str) for each in stored)):
        raise ValueError(f"{stored} names no device")
    return frozenset(stored)


def _text(stored: object) -> str | None:
    return stored if isinstance(stored, str) else None


class Lockouts:
    """One tag for each person on each device."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._backup_mark = path.with_name("backup-in-progress")
        self._placed: list[_Placed] = []
        self._keys: dict[str, frozenset[str]] = {}
        self._written: list[_Placed] | None = []
        self._saving = asyncio.Lock()
        self.unsaved: list[dict[str, Any]] = []
        """The tags, while the file lacks some of them. `load` adds those of an earlier run."""
        self.unsaved_changed: Signal[[]] = Signal()

    def tags(self, device_id: str) -> list[Tag]:
        """Return a device's tags, oldest first."""
        return [each.tag for each in self._placed if device_id in each.on]

    def owners(self, device_id: str) -> list[tuple[Tag, str | None]]:
        """Return a device's tags, each with its owner's registry id."""
        return [(each.tag, each.registry_id) for each in self._placed if device_id in each.on]

    def follow_owners(self, current: Callable[[Caller], Caller]) -> bool:
        """Give each tag its owner's present id and name. Return whether there is news to save."""

        def followed(each: _Placed) -> _Placed:
            owner = current(Caller(each.tag.by_id, each.tag.by, "user", each.registry_id))
            tag = replace(each.tag, by=owner.name, by_id=owner.id)
            return replace(each, tag=tag, registry_id=owner.registry_id)

        before, self._placed = self._placed, [followed(each) for each in self._placed]
        return self._placed != before

    def correct_times(self) -> None:
        """Give this boot's tags their times by the wall clock as it is set now."""
        for index, each in enumerate(self._placed):
            if each.moment and (moment := each.moment.corrected()) != each.moment:
                tag = replace(each.tag, time=moment.time)
                self._placed[index] = replace(each, tag=tag, moment=moment)

    async def load(self, places: Mapping[str, Collection[str]], reason_if_unreadable: str) -> None:
        """Read the tags. If that fails, any device may have had one, so all of them get one."""
        loop = asyncio.get_running_loop()
        try:
            self._placed = await loop.run_in_executor(None, self._read)
            self._written = list(self._placed)
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            _LOGGER.error("Every device is locked out: cannot read %s: %r", self._path, error)
            self._place_ours(places, reason_if_unreadable)
            try:
                await loop.run_in_executor(None, self._keep_a_copy)
            except OSError as again:
                _LOGGER.error("Cannot keep a copy of %s: %r", self._path, again)
                return
        for each in map(_Placed.restored, self.unsaved):
            owner = each.tag.by_id
            others = (e for e in self._placed if not (e.on & each.on and e.tag.by_id == owner))
            self._placed = [*others, each]
        self.correct_times()
        for device_id, its_places in places.items():
            self.follow(device_id, its_places)
        await self.try_to_save()

    def follow(self, device_id: str, places: Collection[str]) -> None:
        """Give a device the tags of its place, and its place the tags of the device."""
        keys = self._keys[device_id] = frozenset({device_id, *places})
        self._placed = [
            replace(each, on=each.on | keys) if each.on & keys else each for each in self._placed
        ]

    def place(self, device_id: str, tag: Tag, registry_id: str | None = None) -> None:
        """Tag a device at once, in place of the same owner's earlier tag. `save` makes it last."""
        own = [e for e in self._placed if device_id in e.on and e.tag.by_id == tag.by_id]
        on = self._keys.get(device_id, frozenset({device_id})).union(*(each.on for each in own))
        others = (each for each in self._placed if each not in own)
        self._placed = [*others, _Placed(tag, on, registry_id, Moment.now())]

    async def save(self, lifting: tuple[str, Tag] | None = None) -> None:
        """Write the tags, or raise `OSError`. A tag that is lifted holds until that is done."""

        def kept() -> list[_Placed]:
            device_id, tag = lifting or ("", None)
            return [e for e in self._placed if not (e.tag == tag and device_id in e.on)]

        async with self._saving:
            if (placed := kept()) != self._written:
                self._written = None
                try:
                    await asyncio.get_running_loop().run_in_executor(None, self._write, placed)
                except OSError:
                    self._set_unsaved([each.stored() for each in self._placed])
                    raise
                self._written = placed
            self._set_unsaved([])
            # One that was placed in the meantime stays.
            self._placed = kept()

    def _set_unsaved(self, unsaved: list[dict[str, Any]]) -> None:
        if unsaved != self.unsaved:
            self.unsaved = unsaved
            self.unsaved_changed.emit()

    async def try_to_save(self) -> bool:
        """Write the tags where nobody waits for the result, and return whether that worked."""
        try:
            await self.save()
        except OSError as error:
            _LOGGER.error("Cannot write %s: %r", self._path, error)
            return False
        return True

    async def begin_backup(self) -> None:
        """Leave a mark that only the backup will keep, or raise `OSError`."""

        def mark() -> None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._backup_mark.touch()

        await asyncio.get_running_loop().run_in_executor(None, mark)

    async def end_backup(self) -> None:
        """Remove the mark."""
        remove = partial(self._backup_mark.unlink, missing_ok=True)
        await asyncio.get_running_loop().run_in_executor(None, remove)

    async def lock_if_restored(self, device_ids: Iterable[str], reason: str) -> bool:
        """Tag these devices if the files come from a backup, which lacks the tags placed since."""
        if not await asyncio.get_running_loop().run_in_executor(None, self._backup_mark.exists):
            return False
        self._place_ours(device_ids, reason)
        if await self.try_to_save():
            await self.end_backup()
        return True

    def _place_ours(self, device_ids: Iterable[str], reason: str) -> None:
        for device_id in device_ids:
            self.place(device_id, Tag(reason, "Powerhouse", NO_OWNER, time.time()))

    def _read(self) -> list[_Placed]:
        try:
            stored = json.loads(self._path.read_bytes())
        except FileNotFoundError, NotADirectoryError:
            return []
        if stored["format"] == 1:
            return [_Placed(Tag(**tag), frozenset({key})) for key, tag in stored["tags"].items()]
        if stored["format"] != FORMAT or not isinstance(stored["tags"], list):
            raise ValueError(f"this is not format {FORMAT}")
        return [_Placed.restored(each) for each in stored["tags"]]

    def _keep_a_copy(self) -> None:
        # A copy, so that there is never a moment with no file, which would mean no tags.
        self._path.copy(self._path.with_suffix(f".unreadable-{time.time_ns()}.json"))

    def _write(self, placed: list[_Placed]) -> None:
        stored = {"format": FORMAT, "tags": [each.stored() for each in placed]}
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
