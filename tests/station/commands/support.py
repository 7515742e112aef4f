"""A station's command path on simulated wires, with no Home Assistant."""

import asyncio
import shutil
import sqlite3
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.station.callers import Access, Caller
from custom_components.powerhouse.station.commands import CommandError
from custom_components.powerhouse.station.device import Device
from custom_components.powerhouse.station.journal import Journal, Query
from custom_components.powerhouse.station.lockouts import Lockouts
from custom_components.powerhouse.station.station import Station
from tests.bench import bench
from tests.commands.wording import assert_worded

ADMIN = Caller("admin", "Admin", "admin")
OPERATOR = Caller("operator", "Operator", "user")
STRANGER = Caller("stranger", "Stranger", "user")
AUTOMATION = Caller("automation.night", "Night", "automation")

DONE, UNCHANGED = "confirmed done", "confirmed unchanged"


def y702(**options):
    """Return a transfer switch, by default in manual."""
    return Entry("switch", "y702", 1, options={"automatic": False, **options})


def dzzb5(protocol="vendor", **options):
    return Entry("dzzb5", "dzzb5", 100, protocol, unit=1, options=options)


def ptq(protocol="rtu", **options):
    return Entry("ptq", "ptq2000c", 4, protocol, unit=2, options=options)


def nhr(**options):
    return Entry("monitor", "nhr3800", 2, unit=1, options=options)


def now():
    return asyncio.get_running_loop().time()


async def until(test, seconds=60):
    deadline = now() + seconds
    while not test():
        assert now() < deadline, "it never came to that"
        await asyncio.sleep(0.002)


@contextmanager
def unwritable(journal, table="entries"):
    """Put a trigger in the journal's file that fails every new entry, as a full disk does."""
    with closing(sqlite3.connect(journal.path, isolation_level=None)) as database:
        overflow = "SELECT abs(-9223372036854775808)"
        database.execute(f"CREATE TRIGGER full BEFORE INSERT ON {table} BEGIN {overflow}; END")
        try:
            yield
        finally:
            database.execute("DROP TRIGGER full")


class Yard:
    """One station. `device`, `simulated` and the wire are those of the line added last."""

    def __init__(self, folder, cleanup):
        self.folder, self._cleanup = folder, cleanup
        self.events = []
        self._lines = {}

    async def open(self):
        self.journal = Journal(self.folder / "journal.db")
        self.station = Station(self.journal, Lockouts(self.folder / "tags" / "lockouts.json"))
        self.commands = self.station.commands
        await self.journal.open()
        await self.station.lockouts.load({}, "Unreadable")
        await self.commands.watches.load()

    async def close(self):
        self.commands.watches.close()
        await self.journal.close()

    async def add(self, *roster, settle=4, **options):
        line = await self._cleanup.enter_async_context(bench(roster, settle=0, **options))
        self.bench, self.plant, self.wire, self.faults = line, line.plant, line.wire, line.faults
        self.simulated = line.devices[roster[0].key]
        entries = options.get("configured", roster)
        devices = [self._adopt(entry, line) for entry in entries]
        self.device = devices[0]
        self._cleanup.push_async_callback(self._remove, line)
        await asyncio.sleep(settle)
        return devices

    def _adopt(self, entry, line, **changes):
        device = Device(
            id=changes.pop("id", entry.key),
            name=entry.key,
            model=MODELS[entry.model],
            driver=line.drivers[entry.key],
            lockouts=self.station.lockouts,
            access=changes.pop("access", Access.AUTOMATE),
            operators=frozenset({OPERATOR.id}),
            places=frozenset({f"{line.station.port} {entry.address}"}),
            **changes,
        )
        device.subscribe_events(self.events.append)
        self.station.add(device)
        self._lines[entry.key] = (entry, line)
        return device

    async def _remove(self, line, **options):
        ours = [d for d in self.station.devices.values() if d.driver in line.drivers.values()]
        await asyncio.gather(*(self.station.remove(device, **options) for device in ours))

    async def unload(self, **options):
        """End the last line, as Home Assistant does."""
        await self._remove(self.bench, **options)
        await self.bench.halt()

    async def load(self, settle=4, **changes):
        """Start the last line again, with new drivers. `changes` are its devices' new settings."""
        self.bench.renew()
        entries = [entry for entry, line in self._lines.values() if line is self.bench]
        self.device, *_ = [self._adopt(entry, self.bench, **changes) for entry in entries]
        await asyncio.sleep(settle)

    async def kill(self, *, opens=True):
        """Lose the only line and all that is in memory, at once, and keep what is on disk."""
        await self.journal.flush()
        folder = self.folder / "after"
        await self.journal.begin_backup()
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns("after"))
        await self.bench.halt()
        await self._remove(self.bench)
        await self.close()
        self.folder = folder
        if opens:
            await self.open()

    async def alarms(self):
        """Return the codes of the alarms that are not cleared."""
        return sorted(each.code for each in await self.journal.alarms() if each.cleared is None)

    @property
    def taken(self):
        """The kinds of command that the simulated device took."""
        return [command.kind for command in self.simulated.commands]

    def on_wire(self, prefix):
        """Return when each frame of ours that begins so left, whether or not it was heard."""
        start = bytes.fromhex(prefix) if isinstance(prefix, str) else prefix
        return [r.time for r in self.wire.log if r.sender == "host" and r.data.startswith(start)]

    async def ending(self, call):
        """Return a call's outcome and cause, having checked that the cause can be worded."""
        try:
            self.values = await call
        except CommandError as error:
            self.values = error.values
            assert_worded(error.cause, error.values)
            return f"{error.outcome} {error.cause}"
        return f"confirmed {self.events[-1].data['cause']}"

    async def press(self, key, value=None, *, by=ADMIN, device=None, **options):
        call = self.commands.execute(device or self.device, key, value, by, **options)
        return await self.ending(call)

    async def command(self, key, value=None, *, by=ADMIN, device=None, **options):
        """Arm, then press."""
        self.commands.arm(device or self.device, by)
        return await self.press(key, value, by=by, device=device, **options)

    async def begin(self, key, value=None, **options):
        """Arm and press, and return the task of a command that has just been admitted."""
        task = asyncio.create_task(self.command(key, value, **options))
        await asyncio.sleep(0.001)
        return task

    async def begin_sent(self, key, value=None, **options):
        """Return the task of a command that has just left."""
        device = options.get("device", self.device)
        before = device.last_sent
        task = await self.begin(key, value, **options)
        await until(lambda: device.last_sent is not before, 3)
        return task

    def after_checks(self, action):
        """Act once, when the next command has passed its interlocks and has not yet left."""

        def written(entry):
            if entry.event == "unknown":
                stop()
                action()

        stop = self.journal.subscribe(written)

    async def lock_out(self, reason="Work", by=ADMIN):
        return await self.ending(self.commands.lock_out(self.device, by, reason))

    async def release(self, by=ADMIN, owner=None):
        return await self.ending(self.commands.release(self.device, by, owner=owner))

    async def confirm_stopped(self, by=ADMIN):
        return await self.ending(self.commands.confirm_stopped(self.device, by))

    async def records(self, kind="command"):
        """Return the journal's entries of one kind, oldest first."""
        page = await self.journal.query(Query(kinds=[kind], limit=1000))
        return sorted(page.entries, key=lambda entry: entry.id)


@asynccontextmanager
async def open_yard(folder):
    async with AsyncExitStack() as cleanup:
        yard = Yard(folder, cleanup)
        await yard.open()
        cleanup.push_async_callback(yard.close)
        yield yard
