"""Taking one variant of one device through its plant's ordinary life."""

import asyncio
from dataclasses import dataclass, field

import pytest

from custom_components.powerhouse.devices.command import CommandError
from custom_components.powerhouse.devices.first_contact import Profile, compare


@dataclass(frozen=True)
class Expect:
    """What docs/protocols.md promises for a variant. With no field set, we read it right."""

    repair: str | None = None
    """The doubt under which values are unavailable."""
    misread: bool = False
    """Nothing that the device sends tells it from the usual one. Only its panel does."""
    found: tuple[str, ...] | None = None
    """The driver's variants that the first-contact check stores. `None` if it is not needed."""
    options: tuple[str, ...] = ()
    """Those of them that the user states."""
    repair_after: str | None = None
    """The doubt that remains after the check."""
    differs: bool = False
    """The check says that no variant explains the panel."""
    endings: dict[str, str] = field(default_factory=dict)
    """By command, an ending other than the usual one."""
    endings_after: dict[str, str] = field(default_factory=dict)

    def in_words(self):
        """Return how the manual's row must begin."""
        of_the_line = {"wrong_model": "line_wrong_model", "silent": "devices_silent"}
        result = "Misread." if self.misread else "Right."
        if self.repair and not self.misread:
            result = f"Repair `{of_the_line.get(self.repair, f'reading_{self.repair}')}`."
        if self.differs:
            return f"{result} The check says that it differs."
        return result if self.found is None else f"{result} The check finds it."


RIGHT = Expect()


class Run:
    """A plan has `RESULTS`, `entry`, `truth`, `exercise` and `prepare_check`."""

    def __init__(self, yard, plan, expect):
        self.yard, self.plan, self.expect = yard, plan, expect
        self.plant, self.simulated = yard.plant, yard.simulated
        self.repair, self.checked = expect.repair, False
        self.doubts = set()

    async def look(self, after=4):
        """Wait, then require each value to be true, or unavailable for the promised cause."""
        await asyncio.sleep(after)
        driver = self.yard.device.driver
        doubts = {doubt.cause.value for doubt in driver.doubts()}
        doubts |= {"wrong_model"} if driver.mismatch else set()
        doubts |= set() if doubts or driver.reading.connected else {"silent"}
        self.doubts |= doubts
        for key, true in self.plan.truth(self.simulated).items():
            ours = driver.reading.values[key]
            if ours is None and true is not None:
                assert self.repair in doubts, f"{key} is unavailable, and the doubts are {doubts}"
            else:
                assert ours == (
                    pytest.approx(true, abs=0.051) if isinstance(true, float) else true
                ), key

    async def attempt(self, key, value=None):
        """Give a command, and return its ending. The device takes nothing if we refuse it."""
        taken = self.simulated.command_count
        try:
            ending = await self.yard.command(key, value)
        except CommandError as error:
            ending = f"{error.outcome} {error.cause}"
        assert self.simulated.command_count == taken or not ending.startswith("refused")
        return ending

    async def command(self, key, value=None, *, ends="confirmed done"):
        """Give a command that must end as promised. Under a repair, it may be refused."""
        ending = await self.attempt(key, value)
        if not (self.repair and ending.startswith("refused")):
            endings = self.expect.endings_after if self.checked else self.expect.endings
            assert ending == endings.get(key, ends), key
        return ending

    async def exercise(self):
        self.doubts.clear()
        await self.plan.exercise(self)
        assert self.repair in self.doubts if self.repair else not self.doubts, self.doubts

    async def check(self):
        """Answer the first-contact check from the simulated panel, and reload as the flow does."""
        await self.plan.prepare_check(self)
        device = self.yard.device
        shown, readings = self.plan.truth(self.simulated), await device.driver.interpretations()
        finding = compare(device.model.panel, shown, readings, self.expect.options)
        if finding.result == "passed":
            profile = Profile(True, finding.variants, device.driver.protocol)
            self.yard.bench.profiles[device.id] = profile
            await self.yard.unload()
            await self.yard.load()
            async with asyncio.timeout(30):
                # A stop that is still pending would undo what the plan prepares next.
                while self.yard.device.stop_pending:  # noqa: ASYNC110
                    await asyncio.sleep(0.2)
            self.repair, self.checked = self.expect.repair_after, True
        return finding
