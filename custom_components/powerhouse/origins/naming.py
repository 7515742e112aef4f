"""Whether a call is a deliberate act on an entity: it names it, and does not also arm."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Final

from homeassistant.core import Context, HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from .reach import COMMAND_DOMAINS, Reach
from .source import Source

_KEPT_FOR: Final = 60.0
"""A scene may have to load a platform before it passes its call on."""


@dataclass(slots=True)
class _Unnamed:
    """What the calls in one context have reached without naming it."""

    at: float = 0.0
    entities: set[str] = field(default_factory=set)
    """By the latest call that reached each."""
    passed_on: set[str] = field(default_factory=set)
    """A further call will name these, but it stands for the first."""


class Naming:
    """Judges each call when it is made, and answers when its entity asks."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        # Limited by age and not by number, so that no flood can push out a call in progress.
        self._contexts: OrderedDict[str, _Unnamed] = OrderedDict()

    def is_named(self, context: Context, entity_id: str) -> bool:
        """Whether the latest call that reached the entity in this context named it."""
        return entity_id not in self._recall(context).entities

    def note(self, context: Context, reach: Reach, source: Source) -> None:
        """Judge a call."""
        ours = {each for each in reach.entities if self._key(each)}
        earlier = self._recall(context)
        if source is Source.ASSISTANT or self._arms_and_operates(reach):
            unnamed = ours
        elif source is Source.STEP:
            unnamed = ours & reach.indirect
        else:
            unnamed = ours & (reach.indirect | earlier.passed_on)
        lockouts = {each for each in ours if self._key(each) == "lockout"}
        if reach.targets != lockouts:
            # A call that also turns other things off may be meant as a stop.
            unnamed = unnamed | lockouts
        earlier.entities = (earlier.entities - ours) | unnamed
        if source is Source.STEP:
            earlier.passed_on -= ours
        earlier.passed_on |= unnamed & reach.passed_on
        if unnamed:
            earlier.at = self._hass.loop.time()
            self._contexts[context.id] = earlier
            self._contexts.move_to_end(context.id)

    def _recall(self, context: Context) -> _Unnamed:
        oldest = self._hass.loop.time() - _KEPT_FOR
        while self._contexts and next(iter(self._contexts.values())).at < oldest:
            self._contexts.popitem(last=False)
        return self._contexts.get(context.id) or _Unnamed()

    def _arms_and_operates(self, reach: Reach) -> bool:
        keys = {self._key(each) for each in reach.targets} - {None}
        starts_script = any(each.startswith("script.") for each in reach.wrappers)
        return "armed" in keys and (len(keys) > 1 or starts_script)

    def _key(self, entity_id: str) -> str | None:
        """Return the key of an entity of ours that takes calls."""
        entry = er.async_get(self._hass).async_get(entity_id)
        if entry and entry.platform == DOMAIN and entry.domain in COMMAND_DOMAINS:
            return entry.translation_key
        return None
