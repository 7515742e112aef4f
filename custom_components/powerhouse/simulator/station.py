"""A plant, its devices and their line, in one object."""

from collections.abc import Iterable
from typing import Self

from .plant import Jitter, Plant
from .roster import ROSTER, Entry, build
from .scenarios import Operator, Scenario
from .wire import Faults, Wire


class SimulatedStation:
    """A roster on one wire, behind a transparent gateway on loopback."""

    def __init__(
        self,
        seed: int = 0,
        *,
        roster: Iterable[Entry] = ROSTER,
        baudrate: int = 9600,
        framing: str = "8N1",
        faults: Faults | None = None,
        jitter: Jitter | None = None,
    ) -> None:
        self.plant = Plant(seed, jitter)
        self.devices = build(self.plant, roster)
        self.wire = Wire(
            self.plant, self.devices.values(), baudrate=baudrate, framing=framing, faults=faults
        )
        self.port = 0
        self._operator = Operator(self.plant, [self.wire])

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def start(self, port: int = 0) -> None:
        """Start the plant and listen; with port 0, on any free one."""
        self.port = await self.wire.serve_tcp(port)

    async def stop(self) -> None:
        """Leave no task, timer or socket."""
        self._operator.stop()
        await self.wire.stop()

    def run(self, scenario: Scenario | str) -> None:
        """Begin a scenario and return at once."""
        self._operator.run(scenario)
