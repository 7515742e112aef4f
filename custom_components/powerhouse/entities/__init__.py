"""Each model's entities, as tables."""

from typing import Final

from . import dzzb5, nhr3800, ptq2000c, y702
from .rows import Table

TABLES: Final[dict[str, Table]] = {
    "dzzb5": dzzb5.TABLE,
    "ptq2000c": ptq2000c.TABLE,
    "nhr3800": nhr3800.TABLE,
    "y702": y702.TABLE,
}
