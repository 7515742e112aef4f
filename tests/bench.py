"""Drivers on a simulated wire, with no Home Assistant. Use it on the warped clock."""

import asyncio
from contextlib import asynccontextmanager

from custom_components.powerhouse.bus.answering import AnsweringLine
from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.simulator import Entry, Jitter, SimulatedStation

# One device for each protocol, all under the key "it".
POLLED = {
    "y702": Entry("it", "y702", 1),
    "nhr3800": Entry("it", "nhr3800", 1),
    "vendor": Entry("it", "dzzb5", 1, "vendor"),
    "modbus": Entry("it", "dzzb5", 1, "modbus", options={"frequencies_at": 0x0D}),
    "rtu": Entry("it", "ptq2000c", 1, "rtu"),
    "ascii": Entry("it", "ptq2000c", 1, "ascii"),
}
DIRECT = Entry("it", "ptq2000c", 1, "direct")
PROTOCOLS = {**POLLED, "direct": DIRECT}
PROVEN = {"readings_proven": True, "disagreement": None, "doubted_readings": None}
"""What the proof adds to a synchronizer's values when all is well."""
MOVING = {"phase_angle", "clock"}
"""The only values that change in a plant that is left alone."""


class Bench:
    """A station, a line to it, and a driver for each device. All are by roster key."""

    def __init__(self, station, settings, entries):
        self.station, self._settings, self._entries = station, settings, entries
        self.plant, self.wire, self.devices = station.plant, station.wire, station.devices
        self.faults = station.wire.faults
        self.profiles = {}
        self.readings = {entry.key: [] for entry in entries}
        self.renew()

    def renew(self):
        """Make a line and its drivers, and run them."""
        first, settings = self._entries[0], self._settings
        dialect = MODELS[first.model].dialect(first.protocol, first.address, settings.baudrate)
        # A thread would not see the warped clock.
        line = AnsweringLine(settings, dialect, threaded=False) if dialect else PolledLine(settings)
        self.line = line
        self.drivers = {
            e.key: MODELS[e.model].driver(line, e.address, e.protocol, self.profiles.get(e.key))
            for e in self._entries
        }
        for key, driver in self.drivers.items():
            driver.subscribe(self.readings[key].append)
        self._tasks = [asyncio.create_task(each.run()) for each in (line, *self.drivers.values())]

    async def halt(self):
        """End the line and its drivers. The plant goes on."""
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        endings = await asyncio.gather(*tasks, return_exceptions=True)
        assert all(isinstance(each, asyncio.CancelledError) for each in endings), endings

    def value(self, name, key):
        return self.drivers[name].reading.values[key]

    def history(self, name, key):
        """Return the values that a key has had, with no repeats."""
        return [each.values[key] for each in self.readings[name] if key in each.changed]

    def steady(self, name="it"):
        """Return the present values that a plant left alone will keep."""
        reading = self.drivers[name].reading
        assert reading.connected
        return {key: value for key, value in reading.values.items() if key not in MOVING}

    def wrong(self, truth, name="it"):
        """Return every value ever shown that is not the true one."""
        return {
            (key, each.values[key])
            for each in self.readings[name]
            for key in each.changed & truth.keys()
            if each.values[key] not in {None, truth[key]}
        }

    def sent(self, prefix=b"", since=0):
        """Return the host's frames, as the wire saw them."""
        records = (each for each in self.wire.log if each.sender == "host" and each.time >= since)
        return [each for each in records if each.data.startswith(prefix)]

    async def until_true(self, holds, seconds=60):
        """Wait for a condition, and return the virtual seconds that it took."""
        loop = asyncio.get_running_loop()
        began = loop.time()
        while not holds():
            assert loop.time() - began < seconds, "it never came true"
            await asyncio.sleep(0.02)
        return loop.time() - began

    async def until(self, name, key, value, seconds=60):
        """Wait for a value, and return the virtual seconds that it took."""
        loop = asyncio.get_running_loop()
        began = loop.time()
        while (now := self.value(name, key)) != value:
            assert loop.time() - began < seconds, f"{key} is {now}, not {value}"
            await asyncio.sleep(0.005)
        return loop.time() - began


@asynccontextmanager
async def bench(
    roster, *, configured=None, pty=None, rfc2217=False, pause=0.0, settle=4, **simulator
):
    """Run drivers for `configured`, by default the roster itself. `pty` is a path to link."""
    simulator.setdefault("jitter", Jitter.none())
    async with SimulatedStation(roster=roster, **simulator) as station:
        url = f"socket://127.0.0.1:{station.port}"
        if pty:
            await station.wire.serve_pty(pty)
            url = str(pty)
        if rfc2217:
            url = f"rfc2217://127.0.0.1:{await station.wire.serve_rfc2217()}"
        baudrate = simulator.get("baudrate", 9600)
        settings = LineSettings(url, baudrate, simulator.get("framing", "8N1"), pause)
        result = Bench(station, settings, configured or roster)
        try:
            await asyncio.sleep(settle)
            yield result
        finally:
            await result.halt()


def watch_pulses(plant):
    """Return an event that is set when a closing coil is energised."""
    pulsed, pulse_close = asyncio.Event(), plant.pulse_close

    def pulse(*arguments):
        pulse_close(*arguments)
        pulsed.set()

    plant.pulse_close = pulse
    return pulsed
