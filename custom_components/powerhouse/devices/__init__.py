"""Per model: a codec (bytes and frozen values, no I/O), a driver and its commands."""

from typing import Final

from .dzzb5 import DZZB5
from .model import Model
from .nhr3800 import NHR3800
from .ptq2000c import PTQ2000C
from .y702 import Y702

__all__ = ["DZZB5", "MODELS", "NHR3800", "PTQ2000C", "Y702", "Model"]

MODELS: Final[dict[str, Model]] = {model.key: model for model in (DZZB5, PTQ2000C, NHR3800, Y702)}
