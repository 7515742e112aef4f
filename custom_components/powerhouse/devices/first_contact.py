"""Comparing a device's readings with its panel, to find out which variant it is."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from .reading import Value, Values


@dataclass(frozen=True, slots=True)
class Profile:
    """What the first-contact check found out about one device."""

    passed: bool = False
    variants: frozenset[str] = frozenset()
    protocol: str | None = None
    """The protocol that the device spoke during the check."""
    contradicted: bool = False
    """The panel showed other voltages or frequencies. Only a pass can prove the readings now."""

    def under(self, protocol: str | None) -> Profile:
        """Return what holds for the device while it speaks a protocol."""
        return self if self.protocol in {None, protocol} else Profile()


@dataclass(frozen=True, slots=True)
class Interpretation:
    """What a device's latest replies mean, if it has these variants."""

    variants: frozenset[str]
    values: Values
    is_fallback: bool = False
    """It also fits a usual device in some states, so it counts only if no other fits."""


@dataclass(frozen=True, slots=True)
class PanelItem:
    """A display or a lamp, under the key of our own value for it."""

    key: str
    unit: str | None = None
    """`None` for a lamp."""
    tolerance: float = 0
    required: bool = True
    """Whether every such device shows it without a key being pressed."""

    def agrees(self, ours: Value, shown: Value) -> bool:
        """Whether our value is the panel's."""
        if self.unit and isinstance(ours, int | float) and isinstance(shown, int | float):
            return abs(ours - shown) <= self.tolerance + 1e-9
        return ours == shown


@dataclass(frozen=True, slots=True)
class Panel:
    """What the first-contact check asks about one model."""

    items: tuple[PanelItem, ...]
    proves: Callable[[Values], bool]
    """Whether the panel shows enough. Zeros read the same under every variant."""
    options: tuple[str, ...] = ()
    """The variants that no reading tells for sure, so that the user must state them."""
    suggests: Callable[[Values], Collection[str]] = lambda _values: ()
    """The options that our readings make likely."""


class Result(StrEnum):
    """How a comparison ended."""

    PASSED = "passed"
    DIFFERS = "differs"
    """No variant that we know explains the panel."""
    TOO_LITTLE = "too_little"
    """The panel shows too little to prove anything."""
    AMBIGUOUS = "ambiguous"
    """Variants that exclude each other explain it equally well."""


@dataclass(frozen=True, slots=True)
class Finding:
    """The result of a comparison."""

    result: Result
    variants: frozenset[str] = frozenset()
    """If passed, the device's variants. If ambiguous, those that are still in question."""
    differing: tuple[str, ...] = ()
    """The keys that differ under the variants that come closest."""


def compare(
    panel: Panel,
    shown: Mapping[str, Value],
    interpretations: Sequence[Interpretation],
    options: Iterable[str] = (),
) -> Finding:
    """Find the variants under which we read what the panel shows.

    A driver leaves out of an interpretation the keys that such a device does not send. One set of
    variants may be given several times, as it was read at several moments.
    """
    items = [item for item in panel.items if shown.get(item.key) is not None]

    def differing(each: Interpretation) -> tuple[str, ...]:
        sent = (item for item in items if item.key in each.values)
        return tuple(i.key for i in sent if not i.agrees(each.values[i.key], shown[i.key]))

    fits = [each for each in interpretations if not differing(each)]
    fitting = {each.variants for each in [e for e in fits if not e.is_fallback] or fits}
    if not fitting:
        everything = tuple(item.key for item in items)
        closest = min(map(differing, interpretations), key=len, default=everything)
        return Finding(Result.DIFFERS, differing=closest)
    if not panel.proves({item.key: shown.get(item.key) for item in panel.items}):
        return Finding(Result.TOO_LITTLE)
    if len(fitting) > 1:
        return Finding(
            Result.AMBIGUOUS, frozenset.union(*fitting) - frozenset.intersection(*fitting)
        )
    return Finding(Result.PASSED, fitting.pop().union(options))
