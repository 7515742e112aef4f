"""Devices that differ from our reading of their manuals."""

from . import dzzb5, nhr3800, ptq2000c, y702
from .variant import Variant

__all__ = ["VARIANTS", "Variant"]

VARIANTS: dict[str, dict[str, Variant]] = {
    model: {variant.name: variant for variant in variants}
    for model, variants in (
        ("dzzb5", dzzb5.VARIANTS),
        ("ptq2000c", ptq2000c.VARIANTS),
        ("nhr3800", nhr3800.VARIANTS),
        ("y702", y702.VARIANTS),
    )
}
