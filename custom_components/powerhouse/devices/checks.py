"""The conditions of a command. An entity that shows a permission uses the same ones."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .reading import Values, all_of


@dataclass(frozen=True, slots=True)
class Check:
    """One condition of a command. Its code is the cause when it is not met."""

    code: str
    met: bool | None
    """`None` if a value that it needs is missing. That refuses a command too."""
    values: Values = field(default_factory=dict)


def all_met(checks: Iterable[Check]) -> bool | None:
    """Return a permission as its entity shows it."""
    return all_of(*(check.met for check in checks))
