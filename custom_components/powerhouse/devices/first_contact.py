"""Comparing a device's readings with its panel, to find out which variant it is."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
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
    """There is cause to think that we misread it. Only a pass can prove the readings now."""

    def under(self, protocol: str | None) -> Profile:
        """Return what holds for the device while it speaks a protocol."""
        if self.protocol in {None, protocol}:
            return self
        return Profile(contradicted=self.contradicted or bool(self.variants))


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
    choices: range | None = None
    """All that it can show, if it counts something."""
    is_problem: bool = False
    """A lamp may be lit for health or for failure, so the form asks which of them it shows."""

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
    rules_out: Callable[[Values], Collection[str]] = lambda _values: ()
    """The options that cannot be true of a device with these values."""
    follows: Mapping[str, str] = field(default_factory=dict)
    """Where the panel leaves one of these variants open, it goes with the variant named here."""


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
    missing: tuple[str, ...] = ()
    """If ambiguous, the keys that were left empty and would decide."""
    fit: Interpretation | None = None
    """If passed, the latest interpretation that explains the panel."""


def compare(
    panel: Panel,
    shown: Mapping[str, Value],
    interpretations: Sequence[Interpretation],
    options: Iterable[str] = (),
    stored: frozenset[str] = frozenset(),
) -> Finding:
    """Find the variants under which we read what the panel shows.

    A driver leaves out of an interpretation the keys that such a device does not send. One set of
    variants may be given several times, as it was read at several moments. The variants that are
    `stored` stay if the panel cannot show them.
    """
    items = [item for item in panel.items if shown.get(item.key) is not None]

    def differing(each: Interpretation) -> tuple[str, ...]:
        sent = (item for item in items if item.key in each.values)
        return tuple(i.key for i in sent if not i.agrees(each.values[i.key], shown[i.key]))

    fits = [each for each in interpretations if not differing(each)]
    if not fits:
        everything = tuple(item.key for item in items)
        closest = min(map(differing, interpretations), key=len, default=everything)
        return Finding(Result.DIFFERS, differing=closest)
    if not panel.proves({item.key: shown.get(item.key) for item in panel.items}):
        return Finding(Result.TOO_LITTLE)
    fitting = {each.variants: each for each in [e for e in fits if not e.is_fallback] or fits}
    settled = frozenset.intersection(*fitting)
    unsettled = frozenset.union(*fitting) - settled
    likely = settled | {name for name in unsettled if panel.follows.get(name) in settled}
    if not unsettled <= panel.follows.keys() or likely not in fitting:
        missing = _deciding(panel, shown, list(fitting.values()))
        return Finding(Result.AMBIGUOUS, unsettled, missing=missing)
    stored = stored.difference(panel.options)
    found = fitting[stored if stored and stored in fitting else likely]

    def explained(each: Interpretation) -> int:
        return sum(bool(shown[item.key]) for item in items if item.key in each.values)

    for each in fits:
        keeps_more = found.variants < each.variants <= found.variants | stored
        if keeps_more and explained(each) >= explained(found):
            found = each
    return Finding(Result.PASSED, found.variants.union(options), fit=found)


def _deciding(panel: Panel, shown: Values, fits: Sequence[Interpretation]) -> tuple[str, ...]:
    """Name the items that were left empty, and on which these interpretations differ."""
    first, *others = (each.values for each in fits)
    return tuple(
        item.key
        for item in panel.items
        if shown.get(item.key) is None
        and not all(item.agrees(first.get(item.key), each.get(item.key)) for each in others)
    )
