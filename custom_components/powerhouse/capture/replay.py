"""Running a recording through the drivers."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Final

from .answering_player import AnsweringPlayer
from .clock import VirtualLoop
from .polled_player import PolledPlayer
from .recording import Part, Recording, RecordingError
from .setup import Setup
from .steps import Step, Summary

NO_VARIANT: Final = "none"


def replay(part: Part, report: Callable[[Step], object]) -> Summary:
    """Report each step, and return the end. It runs a loop of its own, on virtual time."""
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(_play(part, report))


async def _play(part: Part, report: Callable[[Step], object]) -> Summary:
    for each in part.devices:
        if dialect := each.model.dialect(each.protocol, each.address, part.baudrate):
            return await AnsweringPlayer(part, dialect, report).play()
    return await PolledPlayer(part, report).play()


def with_variants(recording: Recording, choices: Collection[str]) -> Recording:
    """Replace the variants of each device that a choice fits: `NAME`, or `ADDRESS:NAME`."""
    devices = [each for part in recording.parts for each in part.devices]
    for choice in choices:
        if not any(_fits(choice, each) for each in devices):
            names = {f"{each.address}:{name}" for each in devices for name in each.model.variants}
            known = ", ".join([*sorted(names), NO_VARIANT])
            raise RecordingError(
                f"no device in it has the variant {choice}. Choose from: {known}. "
                "The simulator's names differ from these: see the table in docs/capture.md"
            )

    def chosen(setup: Setup) -> Setup:
        names = {each.rpartition(":")[2] for each in choices if _fits(each, setup)}
        profile = replace(setup.profile, variants=frozenset(names - {NO_VARIANT}), protocol=None)
        return replace(setup, profile=profile) if names else setup

    parts = [replace(part, devices=list(map(chosen, part.devices))) for part in recording.parts]
    return replace(recording, parts=parts)


def _fits(choice: str, setup: Setup) -> bool:
    address, _, name = choice.rpartition(":")
    return address in {"", str(setup.address)} and name in {*setup.model.variants, NO_VARIANT}
