"""Replaying a file in a test, and recording one from the simulator."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from custom_components.powerhouse.capture.excerpts import Excerpts
from custom_components.powerhouse.capture.privacy import Masker
from custom_components.powerhouse.capture.recorder import Recorder
from custom_components.powerhouse.capture.recording import load
from custom_components.powerhouse.capture.replay import replay, with_variants
from custom_components.powerhouse.capture.setup import Setup
from custom_components.powerhouse.capture.steps import Change, Frame, Summary
from custom_components.powerhouse.devices import MODELS

FILES = Path(__file__).with_name("files")


@dataclass
class Replayed:
    """Devices are named by their address."""

    steps: list
    summary: Summary

    @property
    def frames(self):
        return [each for each in self.steps if isinstance(each, Frame)]

    @property
    def unexplained(self):
        return [each.problem for each in self.frames if each.problem]

    def values(self, address):
        """Return the values at the end."""
        return self.summary.devices[address].values

    def doubts(self, address):
        """Return the causes of the doubts at the end."""
        return [each.cause for each in self.summary.devices[address].doubts]

    def history(self, address, key):
        """Return the values that a key has had, with no repeats."""
        changes = (e for e in self.steps if isinstance(e, Change) and e.address == address)
        return [each.values[key] for each in changes if key in each.values]


def replayed(file, *variants, part=-1):
    """Replay a path, or a name in `files`. The last part of diagnostics is their last frames."""
    recording = with_variants(load(FILES / file), variants)
    assert recording.damage is None
    steps = []
    return Replayed(steps, replay(recording.parts[part], steps.append))


async def replayed_aside(*arguments, **options):
    """The same, from a test that has a running loop."""
    return await asyncio.to_thread(replayed, *arguments, **options)


class Tap:
    """Follows a bench's line. The bench must not have settled yet."""

    def __init__(self, bench, roster):
        self.bench, self.roster, self.excerpts = bench, roster, Excerpts()
        self.stop = self.excerpts.follow(bench.line, self.setups)

    def setups(self):
        drivers = ((MODELS[e.model], self.bench.drivers[e.key]) for e in self.roster)
        return [Setup.of(model, driver, driver.profile) for model, driver in drivers]

    async def record(self, path, seconds, *, size=10**6, secrets=()):
        """Begin a capture, and return the task that ends with it."""
        recorder = Recorder(self.bench.line, path, Masker(secrets), seconds=seconds, size=size)
        head = {"line": {"type": "simulated"}, "devices": [e.as_json() for e in self.setups()]}
        await recorder.open(head, self.excerpts.samples(asyncio.get_running_loop().time()))
        return asyncio.create_task(recorder.run())
