"""The other readings of the PTQ2000C's manual."""

from .variant import Variant

VARIANTS: tuple[Variant, ...] = ()
