"""The other readings of the DZZB-5's manual."""

from .variant import Variant

VARIANTS: tuple[Variant, ...] = ()
