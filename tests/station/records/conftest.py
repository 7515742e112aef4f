"""Recorders on real drivers and a simulated wire, with no Home Assistant."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace

import pytest

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.simulator import ROSTER
from custom_components.powerhouse.station.device import Device
from custom_components.powerhouse.station.journal import Journal, Query
from custom_components.powerhouse.station.lockouts import Lockouts
from custom_components.powerhouse.station.records import Recorder
from tests.bench import bench
from tests.clock import warp


class Watched:
    """One device. `live` holds the events that automations would hear."""

    def __init__(self, wired, entry, folder):
        self.bench, self.plant, self.faults = wired, wired.plant, wired.faults
        self.run = wired.station.run
        self.simulated = wired.devices[entry.key]
        self.path = folder / "journal.db"
        self.device = Device(
            id=entry.key,
            name="Device",
            model=MODELS[entry.model],
            driver=wired.drivers[entry.key],
            lockouts=Lockouts(folder / "lockouts.json"),
        )
        self.live = []
        self.device.subscribe_events(self.live.append)

    async def start(self):
        self.journal = Journal(self.path)
        await self.journal.open()
        self.recorder = await Recorder.start(self.device, self.journal)
        await asyncio.sleep(4)

    async def stop(self):
        if self.recorder:
            self.recorder.stop()
            self.recorder = None
            await self.journal.close()

    async def restart(self):
        await self.stop()
        await self.start()

    async def blind(self, seconds=8, meanwhile=lambda: None):
        """Pull the cable, and do something once the device is lost."""
        self.faults.cable_pulled = True
        async with asyncio.timeout(40):
            while self.device.reading.connected:  # noqa: ASYNC110
                await asyncio.sleep(0.5)
        meanwhile()
        await asyncio.sleep(seconds)
        self.faults.cable_pulled = False
        await asyncio.sleep(8)
        assert self.device.reading.connected

    def heard(self, key=None):
        return [event.type for event in self.live if key in {None, event.key}]

    def last(self, event_type):
        return next(event.data for event in reversed(self.live) if event.type == event_type)

    async def records(self, kind, event=""):
        pages = self.journal.pages(Query(kinds=[kind], series=True))
        found = [each async for page in pages for each in page if each.event.startswith(event)]
        return sorted(found, key=lambda entry: entry.id)

    async def unobserved(self):
        return [each.event for each in await self.records("event") if each.data.get("unobserved")]

    async def active_alarms(self):
        return {alarm.code for alarm in await self.journal.alarms() if alarm.cleared is None}

    def total(self, key):
        return self.recorder.memory.shown.get(key, 0)


@pytest.fixture
async def watch(tmp_path, socket_enabled):
    """Start watching a device of the usual roster. `before` prepares the simulator."""
    loop = asyncio.get_running_loop()
    loop.set_debug(False)
    with warp(loop):
        async with AsyncExitStack() as stack:

            async def start(key, protocol=None, *, before=None, profile=None, **simulator):
                entry = next(each for each in ROSTER if each.key == key)
                entry = replace(entry, protocol=protocol or entry.protocol)
                wired = await stack.enter_async_context(bench([entry], settle=0, **simulator))
                if profile:
                    wired.profiles[key] = profile
                    await wired.halt()
                    wired.renew()
                watched = Watched(wired, entry, tmp_path)
                if before:
                    before(watched)
                await watched.start()
                stack.push_async_callback(watched.stop)
                return watched

            yield start


@pytest.fixture(autouse=True)
def no_listener_fails(caplog):
    """A watcher's exception is only logged, so that it cannot stop a line."""
    yield
    assert not [record for record in caplog.get_records("call") if record.exc_info]
