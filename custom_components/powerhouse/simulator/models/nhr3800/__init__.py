"""The NHR-3800 speed monitor."""

from .monitor import Nhr3800

__all__ = ["Nhr3800"]
