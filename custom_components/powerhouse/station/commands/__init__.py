"""The one path that every command takes: who, select, interlock, send, confirm."""

from ...devices.checks import Check
from ...devices.command import CommandError, Outcome
from ..callers import Caller
from .path import Commands

__all__ = ["Caller", "Check", "CommandError", "Commands", "Outcome"]
