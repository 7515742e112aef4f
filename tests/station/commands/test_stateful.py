"""Users, presses, time, faults, reloads and the plant in any order, judged on the wire alone."""

import asyncio
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.simulator import Faults, Jitter, SimulatedStation
from custom_components.powerhouse.station.callers import Access
from custom_components.powerhouse.station.commands import CommandError
from custom_components.powerhouse.station.device import Device
from custom_components.powerhouse.station.journal import Journal
from custom_components.powerhouse.station.lockouts import Lockouts
from custom_components.powerhouse.station.station import Station
from tests.clock import warp

from .support import ADMIN, AUTOMATION, OPERATOR, STRANGER, dzzb5, ptq, y702

ROSTER = (y702(), dzzb5("modbus", in_service=True), ptq())
ACCESS = {"switch": Access.AUTOMATE, "dzzb5": Access.OPERATE, "ptq": Access.OPERATE}


@dataclass(frozen=True)
class Wish:
    """A command, how its frame begins, and what must be true in the plant."""

    device: str
    key: str
    value: object
    frame: str
    needs: tuple = ()
    is_safe: bool = False
    repeats_for: float = 0


WISHES = (
    Wish("dzzb5", "no_voltage_close", None, "6406000c", ("dead", "in_service")),
    Wish("ptq", "no_voltage_close", None, "040304", ("dead",)),
    Wish("ptq", "approve_close", None, "040304", ("live",)),
    Wish("switch", "close_standby", None, "01050002", ("manual", "standby")),
    Wish("switch", "close_normal", None, "01050000", ("manual", "normal")),
    Wish("switch", "open_both", None, "01050001", ("manual",)),
    Wish("dzzb5", "in_service", True, "640600000001"),
    Wish("dzzb5", "in_service", False, "640600000000", is_safe=True),
    Wish("dzzb5", "lead_time", 200, "640600030020"),
    Wish("ptq", "start", None, "040301", repeats_for=2),
    Wish("ptq", "abort", None, "040302", is_safe=True, repeats_for=12),
)
wishes = st.sampled_from(WISHES)
changes = st.sampled_from(["grid", "mode", "normal", "standby", "test", "power"])
names = st.sampled_from(list(ACCESS))
callers = st.sampled_from([ADMIN, OPERATOR, ADMIN, AUTOMATION, STRANGER])
FAULTS = {"cable_pulled": True, "lose_acknowledgements": True, "loss_rate": 0.3, "late_rate": 0.2}


@dataclass
class Press:
    """A press that the rules entitle to its frame."""

    wish: Wish
    at: float
    spent: bool = False


def is_command(frame):
    """Tell from the manuals' function codes, whatever the drivers meant."""
    if frame[0] == 4:
        return frame[1] == 0x03 and frame[2] < 8
    return frame[1] not in {0x01, 0x03}


class Operating(RuleBasedStateMachine):
    def __init__(self, seen):
        super().__init__()
        self.seen = seen
        self.cleanup = ExitStack()
        folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        runner = self.cleanup.enter_context(asyncio.Runner(loop_factory=asyncio.SelectorEventLoop))
        self.loop = runner.get_loop()
        self.cleanup.enter_context(warp(self.loop, start=1000.0))
        self.run = self.loop.run_until_complete
        self.armed, self.presses, self.truths, self.calls = {}, [], [], []
        self.locked_since = {}
        self.run(self._open(folder))

    async def _open(self, folder):
        self.simulator = SimulatedStation(roster=ROSTER, jitter=Jitter.none())
        await self.simulator.start()
        self.plant, self.wire = self.simulator.plant, self.simulator.wire
        self.simulator.devices["ptq"].settings.needs_approval = True
        self.plant.watch(self._note_truth)
        self.station = Station(Journal(folder / "journal.db"), Lockouts(folder / "lockouts.json"))
        await self.station.journal.open()
        await self._load()

    async def _load(self):
        line = PolledLine(LineSettings(f"socket://127.0.0.1:{self.simulator.port}"))
        for entry in ROSTER:
            model = MODELS[entry.model]
            device = Device(
                id=entry.key,
                name=entry.key,
                model=model,
                driver=model.driver(line, entry.address, entry.protocol),
                lockouts=self.station.lockouts,
                access=ACCESS[entry.key],
                operators=frozenset({OPERATOR.id}),
            )
            self.station.add(device)
        runs = (line, *(device.driver for device in self.station.devices.values()))
        self.tasks = [asyncio.create_task(each.run()) for each in runs]
        await asyncio.sleep(3.5)

    async def _unload(self):
        await asyncio.gather(*map(self.station.remove, list(self.station.devices.values())))
        for task in self.tasks:
            task.cancel()
        await asyncio.wait(self.tasks)

    def teardown(self):
        async def close():
            await asyncio.sleep(3)
            await self._unload()
            await asyncio.gather(*self.calls)
            self.plant.unwatch(self._note_truth)
            await self.simulator.stop()
            await self.station.journal.close()

        with self.cleanup:
            self.run(close())
            self.every_frame_has_its_press()

    def _note_truth(self, _time=None):
        plant, devices = self.plant, self.simulator.devices
        facts = {
            "dead": plant.grid.pt_voltage < 30,
            "live": min(plant.grid.pt_voltage, plant.unit_2.pt_voltage) > 80,
            "in_service": devices["dzzb5"].in_service,
            "manual": not devices["switch"].automatic,
            "normal": devices["switch"].normal_ok,
            "standby": devices["switch"].standby_ok,
        }
        self.truths.append((self.loop.time(), {name for name, holds in facts.items() if holds}))

    @staticmethod
    def _admits(name, caller):
        return caller in {ADMIN, OPERATOR} or (caller is AUTOMATION and name == "switch")

    async def _try(self, call):
        with suppress(CommandError):
            await call
            return True
        return False

    @initialize(dead=st.booleans())
    def begin(self, dead):
        self.plant.grid.supplied = not dead

    @rule(name=names, caller=callers)
    def arm(self, name, caller):
        async def arm():
            self.station.commands.arm(self.station.devices[name], caller)

        # The product may refuse more than the rules demand, and that arms nothing.
        if self.run(self._try(arm())):
            assert self._admits(name, caller)
            self.armed[name] = (caller, self.loop.time() + 30)

    @rule(wish=wishes, caller=callers, then=st.sampled_from([1, 0, 0.05, 4]))
    def press(self, wish, caller, then):
        now, name = self.loop.time(), wish.device
        owner, until = self.armed.get(name, (None, 0))
        if owner is caller:
            del self.armed[name]
        allowed = self._admits(name, caller) and (wish.key != "lead_time" or caller is ADMIN)
        if allowed and (wish.is_safe or (owner is caller and now < until)):
            self.presses.append(Press(wish, now))
        self._note_truth()
        device = self.station.devices[name]
        call = self.station.commands.execute(device, wish.key, wish.value, caller)
        self.calls.append(self.loop.create_task(self._try(call)))
        self.wait(then)

    @rule(wish=wishes, caller=callers, then=st.sampled_from([1, 0, 0.05, 4]), twice=st.booleans())
    def arm_and_press(self, wish, caller, then, twice):
        self.arm(wish.device, caller)
        for _ in range(1 + twice):
            self.press(wish, caller, then)

    @rule(wish=wishes, change=changes, after=st.sampled_from([0, 0.15, 3]), undo=st.booleans())
    def arm_and_press_as_the_plant_changes(self, wish, change, after, undo):
        self.arm(wish.device, ADMIN)
        self.change_plant(change)
        self.wait(after)
        self.press(wish, ADMIN, 2.5)
        if undo:
            self.change_plant(change)

    @rule(wish=wishes, between=st.sampled_from(["expiry", "reload", "reconnect", "other user"]))
    def arm_and_press_after(self, wish, between):
        self.arm(wish.device, ADMIN)
        if between == "expiry":
            self.wait(30.01)
        elif between == "reload":
            self.reload()
        elif between == "reconnect":
            self.drop_connection(4)
        self.press(wish, OPERATOR if between == "other user" else ADMIN, 1)

    @rule(seconds=st.sampled_from([0.02, 0.3, 2.5, 11]))
    def wait(self, seconds):
        self.run(asyncio.sleep(seconds))

    @rule(name=names)
    def toggle_lockout(self, name):
        commands, device = self.station.commands, self.station.devices[name]
        # What has left so far is judged by the tag as it stood.
        self.every_frame_has_its_press()
        if self.locked_since.pop(name, None):
            self.run(commands.release(device, ADMIN))
        else:
            self.locked_since[name] = self.loop.time()
            self.run(commands.lock_out(device, ADMIN, "Work"))

    @rule(fault=st.sampled_from([None, None, *FAULTS]))
    def change_fault(self, fault):
        self.wire.faults = Faults(**({fault: FAULTS[fault]} if fault else {}))

    @rule(then=st.sampled_from([4, 0.3]))
    def drop_connection(self, then):
        self.wire.adapters.drop_connections()
        self.armed.clear()
        self.wait(then)

    @rule()
    def reload(self):
        self.run(self._unload())
        self.armed.clear()
        self.run(self._load())

    @rule(change=changes)
    def change_plant(self, change):
        plant, devices = self.plant, self.simulator.devices

        async def make():
            if change == "power":
                devices["dzzb5"].power_cycle()
                return
            part, name = {
                "grid": (plant.grid, "supplied"),
                "mode": (devices["switch"], "automatic"),
                "normal": (plant.service.normal, "failed"),
                "standby": (plant.service.standby, "failed"),
                "test": (devices["dzzb5"], "in_service"),
            }[change]
            setattr(part, name, not getattr(part, name))

        self.run(make())

    @invariant()
    def every_frame_has_its_press(self):
        frames = [r for r in self.wire.log if r.sender == "host" and is_command(r.data)]
        self.wire.log.clear()
        for frame in frames:
            press = next((each for each in self.presses if self._covers(each, frame)), None)
            assert press, f"{frame.data.hex(' ')} at {frame.time} has none of {self.presses}"
            press.spent = True
            self.seen[press.wish] += 1

    def _covers(self, press, frame):
        wish, age = press.wish, frame.time - press.at
        if not frame.data.hex().startswith(wish.frame) or not 0 <= age <= (wish.repeats_for or 2):
            return False
        if press.spent and not wish.repeats_for:
            return False
        if not wish.is_safe and self.locked_since.get(wish.device, frame.time) < frame.time:
            return False
        since = [facts for at, facts in self.truths if press.at <= at <= frame.time]
        return all(any(need in facts for facts in since) for need in wish.needs)


def test_nothing_goes_out_unarmed_twice_late_or_against_an_interlock(socket_enabled):
    seen, size = Counter(), settings(max_examples=60, stateful_step_count=25)

    run_state_machine_as_test(lambda: Operating(seen), settings=size)

    assert sum(not wish.is_safe for wish in seen) >= 6, "too little went out to prove anything"
