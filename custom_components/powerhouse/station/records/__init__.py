"""From readings to records: events, alarms, reports, traces, outages and counters."""

from .advice import BreakerHistory, Finding
from .book import EVENT_TYPES
from .memory import Memory
from .recorder import Recorder

__all__ = ["EVENT_TYPES", "BreakerHistory", "Finding", "Memory", "Recorder"]
