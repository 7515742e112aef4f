"""Choosing the kind of line that its devices need."""

from collections.abc import Iterable

from ..bus.answering import AnsweringLine
from ..bus.line import Line
from ..bus.polled import PolledLine
from ..bus.settings import LineSettings
from .model import Model


def line_for(settings: LineSettings, devices: Iterable[tuple[Model, int, str | None]]) -> Line:
    """Return a line for these models, addresses and protocols. It opens when it is run."""
    for model, address, protocol in devices:
        if dialect := model.dialect(protocol, address, settings.baudrate):
            return AnsweringLine(settings, dialect)
    return PolledLine(settings)
