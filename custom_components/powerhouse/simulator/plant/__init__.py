"""The physics that every simulated device measures and acts on."""

from .bus import DEAD_VOLTAGE, Bay, Breaker, Bus, Grid, Jitter, TieLine
from .plant import TICK, Close, Plant
from .service import Position, StationService, Supply, Transfer
from .unit import Unit

__all__ = [
    "DEAD_VOLTAGE",
    "TICK",
    "Bay",
    "Breaker",
    "Bus",
    "Close",
    "Grid",
    "Jitter",
    "Plant",
    "Position",
    "StationService",
    "Supply",
    "TieLine",
    "Transfer",
    "Unit",
]
