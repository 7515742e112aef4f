"""Holding a simulated quantity at a chosen value."""

from typing import TYPE_CHECKING


class Pinnable:
    """An object whose attributes can be held against the physics."""

    pinned: frozenset[str] = frozenset()

    def pin(self, **values: object) -> None:
        """Set attributes and keep them so, without jitter, until `unpin`."""
        for name, value in values.items():
            if not hasattr(self, name):
                raise AttributeError(f"{type(self).__name__} has no {name!r} to pin")
            object.__setattr__(self, name, value)
        self.pinned = self.pinned.union(values)

    def unpin(self, *names: str) -> None:
        """Give these attributes, or all of them, back to the physics."""
        self.pinned = self.pinned.difference(names) if names else frozenset()

    # Hidden from mypy, which would otherwise accept any misspelt attribute.
    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: object) -> None:
            if name not in self.pinned:
                object.__setattr__(self, name, value)
