"""The one path that every command takes: who, select, interlock, send, confirm."""

from ...devices.command import Check, CommandError, Outcome
from ..callers import Caller
from .path import Commands

__all__ = ["Caller", "Check", "CommandError", "Commands", "Outcome"]
