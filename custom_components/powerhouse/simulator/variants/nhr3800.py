"""The other readings of the NHR-3800's manual."""

from .variant import Variant

VARIANTS: tuple[Variant, ...] = ()
