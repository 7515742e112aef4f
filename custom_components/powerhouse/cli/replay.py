"""`powerhouse replay`: print what the drivers read in a recording."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path
from typing import Final

from ..capture.meaning import leaves
from ..capture.recording import RecordingError, load
from ..capture.replay import replay, with_variants
from ..capture.rows import Kind
from ..capture.setup import Setup
from ..capture.steps import Change, Frame, Step, Summary
from ..devices.doubts import Doubt
from ..devices.reading import Unexpected
from .errors import CommandError

_BYTES_SHOWN: Final = 256
_ARROWS: Final = {Kind.SENT: "->", Kind.COMMAND: "=>", Kind.RECEIVED: "<-"}
_INDENT: Final = " " * 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a capture or a diagnostics file")
    parser.add_argument(
        "--variant",
        action="append",
        default=[],
        metavar="[ADDRESS:]NAME",
        help="read a device as this variant, in place of those in the file; may be repeated",
    )
    parser.add_argument(
        "--summary", action="store_true", help="print only the final values and doubts"
    )


def main(arguments: argparse.Namespace) -> int:
    """Replay a file. What is whole in a damaged one is printed before the error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        recording = with_variants(load(arguments.file), arguments.variant)
        for part in recording.parts:
            _print([f"== {part.title}", *map(_device, part.devices)])
            summary = replay(part, lambda step: _print(() if arguments.summary else _step(step)))
            _print(_summary(summary))
        sys.stdout.flush()
        if recording.damage:
            raise RecordingError(recording.damage)
    except RecordingError as error:
        raise CommandError(_printable(f"{arguments.file}: {error}")) from None
    except BrokenPipeError:
        # Python would complain at its exit, when it flushes the output again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        raise CommandError(f"the output cannot be written: {error.strerror}") from None
    return 0


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        print(_printable(line))


def _printable(text: str) -> str:
    """Show control characters as escapes, so that a file cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _device(setup: Setup) -> str:
    profile = setup.profile
    details = (
        f"address {setup.address}: {setup.model.name}",
        setup.protocol and f"protocol {setup.protocol}",
        f"first-contact check {'passed' if profile.passed else 'not passed'}",
        f"variants {' '.join(sorted(profile.variants))}" if profile.variants else None,
    )
    return ", ".join(filter(None, details))


def _step(step: Step) -> Iterator[str]:
    return _frame(step) if isinstance(step, Frame) else _change(step)


def _frame(frame: Frame) -> Iterator[str]:
    row = frame.row
    if arrow := _ARROWS.get(row.kind):
        more = len(row.data) - _BYTES_SHOWN
        data = row.data[:_BYTES_SHOWN].hex(" ").upper() + (f" and {more} more" if more > 0 else "")
        yield f"{row.at:10.3f} {arrow} {data}{f'  ({row.text})' if row.text else ''}"
    else:
        yield f"{row.at:10.3f} -- {'' if row.kind is Kind.NOTE else f'{row.kind}: '}{row.text}"
    if frame.meaning is not None:
        yield f"{_INDENT}decoded: {_pairs(leaves(frame.meaning))}"
    if frame.problem:
        yield f"{_INDENT}UNEXPLAINED: {frame.problem}"


def _change(change: Change) -> Iterator[str]:
    head = f"{_INDENT}address {change.address}"
    if change.connected is not None:
        yield f"{head} {'answers' if change.connected else 'is lost, with all its values'}"
    if change.values and change.connected is not False:
        yield f"{head} now shows: {_pairs(change.values.items())}"
    if change.doubts is not None:
        yield f"{head} doubts: {'; '.join(map(_doubt, change.doubts)) or 'none'}"


def _summary(summary: Summary) -> Iterator[str]:
    yield (
        f"== Summary: {summary.sent} sent, {summary.decoded} decoded, "
        f"{summary.unanswered} unanswered, {summary.unexplained} unexplained"
    )
    for device in summary.devices.values():
        yield _device(device.setup)
        if device.connected:
            yield from (f"  {key} = {_value(each)}" for key, each in sorted(device.values.items()))
        else:
            yield "  another model answers" if device.another_model_answers else "  no values"
        yield from (f"  doubt: {_doubt(each)}" for each in device.doubts)
    yield ""


def _doubt(doubt: Doubt) -> str:
    keys = f" for {', '.join(doubt.keys)}" if doubt.keys else ""
    return f"{doubt.cause}{keys}{f' ({doubt.figures})' if doubt.figures else ''}"


def _pairs(values: Iterable[tuple[str, object]]) -> str:
    return " ".join(f"{key}={_value(each)}" for key, each in values)


def _value(value: object) -> str:
    match value:
        case None:
            return "unavailable"
        case bool():
            return "yes" if value else "no"
        case Unexpected():
            return f"unexpected({value.content})"
        case Enum():
            return value.name.lower()
    return str(value)
