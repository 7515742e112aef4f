"""Looking into what a driver made of a frame, whatever its model."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from ..devices.reading import Unexpected


def _members(meaning: object) -> Mapping[str, object] | None:
    if isinstance(meaning, Mapping):
        return meaning
    if is_dataclass(meaning) and not isinstance(meaning, Unexpected):
        return {each.name: getattr(meaning, each.name) for each in fields(meaning) if each.repr}
    return None


def leaves(meaning: object, name: str = "value") -> Iterator[tuple[str, object]]:
    """Yield each value in it, with its name."""
    if (members := _members(meaning)) is None:
        yield name, meaning
        return
    for key, each in members.items():
        if each is None or isinstance(each, int | float | str):
            yield key, each
        else:
            yield from leaves(each, key)


def unexpected(meaning: object) -> dict[str, str]:
    """Return the content of each unexpected field."""
    return {key: each.content for key, each in leaves(meaning) if isinstance(each, Unexpected)}


def plain(meaning: object) -> Any:
    """Return it in JSON's types."""
    if isinstance(meaning, Unexpected):
        return {"unexpected": meaning.content}
    members = _members(meaning)
    return meaning if members is None else {key: plain(each) for key, each in members.items()}
