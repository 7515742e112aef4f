"""The other readings of the Y-702's manual."""

from .variant import Variant

VARIANTS: tuple[Variant, ...] = ()
