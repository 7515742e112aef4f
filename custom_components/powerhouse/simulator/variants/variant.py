"""One other way to read a manual."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Variant:
    """A named set of a simulated device's attributes."""

    name: str
    about: str
    """One line for `powerhouse simulate --list-variants`."""
    options: Mapping[str, object] = field(hash=False)
    protocols: tuple[str, ...] = ()
    """Those under which it exists; none for all."""
