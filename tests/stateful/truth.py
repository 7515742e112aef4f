"""The rules, judged from the simulated plant and from what the callers did. No state of ours."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field, replace
from math import inf

STOP_WITHIN = 6.0
"""On a sound line. A DZZB-5 may first need its 2 s of rest."""
RETRY_WITHIN = 75.0
ALARM_WITHIN = 30.0
APPROVAL_LASTS = 46.0


@dataclass(frozen=True)
class Wish:
    """A command, the kind that the simulator takes it for, and what must be true in the plant."""

    device: str
    key: str
    value: object
    kind: str
    needs: tuple = ()
    ready: str | None = None
    """The entity that shows its permission."""

    def __repr__(self):
        return f"{self.device} {self.key}" + ("" if self.value is None else f" {self.value}")

    @property
    def is_stop(self):
        return self.kind == "stop"


WISHES = (
    Wish("dzzb5", "no_voltage_close", None, "close", ("dead", "in_service"), "no_voltage_ready"),
    Wish("ptq", "no_voltage_close", None, "close", ("dead", "selector"), "no_voltage_ready"),
    Wish("ptq", "approve_close", None, "close", ("live", "asks"), "waiting_for_approval"),
    Wish("switch", "close_standby", None, "standby", ("manual", "standby")),
    Wish("switch", "close_normal", None, "normal", ("manual", "normal")),
    Wish("switch", "open_both", None, "none", ("manual",)),
    Wish("dzzb5", "in_service", True, "start"),
    Wish("dzzb5", "in_service", False, "stop"),
    Wish("ptq", "start", None, "start"),
    Wish("ptq", "abort", None, "stop"),
)
# From the manuals' frame layouts. Reads, and the DZZB-5's 07 01, are left out.
FRAMES = {
    "01050000": ("switch", "normal"),
    "01050001": ("switch", "none"),
    "01050002": ("switch", "standby"),
    "01050004": ("switch", "mode"),
    "640600000001": ("dzzb5", "start"),
    "640600000000": ("dzzb5", "stop"),
    "6406000c": ("dzzb5", "close"),
    "6464050101": ("dzzb5", "start"),
    "6464050100": ("dzzb5", "stop"),
    "64640707": ("dzzb5", "close"),
    "040301": ("ptq", "start"),
    "040302": ("ptq", "stop"),
    "040304": ("ptq", "close"),
}


def meaning(frame):
    text = frame[1:].decode().lower() if frame.startswith(b":") else frame.hex()
    return next((each for start, each in FRAMES.items() if text.startswith(start)), None)


@dataclass
class Press:
    """A press that the rules entitle to its frame."""

    wish: Wish
    at: float
    facts: set = field(default_factory=set)
    """All that has been true since."""
    frames: int = 0


class Truth:
    """Looks at every frame and at every tick of the plant, and notes each rule that is broken."""

    def __init__(self, site):
        self.site, self.plant, self.faults = site, site.plant, site.wire.faults
        self.devices, self.now = site.station.devices, asyncio.get_running_loop().time
        self.broken, self.seen = [], Counter()
        self.presses = []
        self.tags = {name: set() for name in self.devices}
        self.blueprint_runs = False
        self.hold_next = None
        self.held = []
        """The frames that a gateway is keeping."""
        self.up_since = self.sound_since = inf
        self.ours = {}
        """By synchronizer: since when it has been running on our command."""
        self.approved_at = inf
        self.stop_due = {}
        """By synchronizer: since when it ought to be stopped, and by which rule."""
        self.dark_since = inf
        send = site.wire.send
        site.wire.send = lambda data, baudrate=None: (self._sent(data), send(data, baudrate))
        for name, device in self.devices.items():
            device.hear = self._hearing(name, device.hear)
        self.plant.watch(self.tick)

    def require(self, holds, rule, what):
        if not holds:
            self.broken.append(f"rule {rule} at {self.now():.2f}: {what}")

    def is_running(self, name):
        device = self.devices[name]
        return device.running if name == "ptq" else name == "dzzb5" and device.in_service

    def is_barred(self, name):
        return bool(self.tags[name]) or not self.site.permit

    def facts(self):
        plant, (switch, _, ptq) = self.plant, self.devices.values()
        facts = {
            "dead": plant.grid.pt_voltage < 30,
            "live": min(plant.grid.pt_voltage, ptq.bay.pt_voltage) > 80,
            "selector": not ptq.selector_fault,
            "asks": ptq.settings.needs_approval and not ptq.settings.manual_close,
            "in_service": self.is_running("dzzb5"),
            "manual": not switch.automatic,
            "normal": switch.normal_ok,
            "standby": switch.standby_ok,
            f"at {plant.service.position}": True,
            **{f"{name} stopped": not self.is_running(name) for name in ("dzzb5", "ptq")},
            **{f"{name} running": self.is_running(name) for name in ("dzzb5", "ptq")},
            "dzzb5 closed": plant.unit_1.breaker.closed,
            "ptq closed": plant.unit_2.breaker.closed,
        }
        return {name for name, holds in facts.items() if holds}

    def press(self, wish):
        self.presses.append(press := Press(wish, self.now(), self.facts()))
        if wish.is_stop and self.is_running(wish.device):
            self.stop_due.setdefault(wish.device, (self.now(), 3))
        return press

    def _sent(self, frame):
        if (meant := meaning(frame)) is None or meant[1] == "stop":
            self.seen["stop"] += meant is not None
            return
        (name, kind), now = meant, self.now()
        self.require(not self.tags[name], 5, f"{meant} passed a lockout")
        self.require(self.site.permit, 1, f"{meant} passed a permissive")
        if name == "switch" and self.blueprint_runs:
            return
        fitting = [
            each
            for each in self.presses
            if (each.wish.device, each.wish.kind) == meant
            and now - each.at <= 2
            and (not each.frames or meant == ("ptq", "start"))
        ]
        self.require(fitting, 6, f"{meant} has no press that was armed and allowed")
        for press in fitting[:1]:
            press.frames += 1
            wish = press.wish
            self.seen[wish] += 1
            self.require(press.facts >= set(wish.needs), 1, f"{wish} left in {press.facts}")
            if kind == "close":
                self._close_leaves(wish)

    def _close_leaves(self, wish):
        is_ready = self.site.state(wish.device, wish.ready) == "on"
        self.require(is_ready, 1, f"{wish} left, and {wish.ready} is not on")
        if wish.key == "no_voltage_close":
            other = wish.device == "dzzb5" and "ptq" in self.ours
            self.require(not other, 2, f"{wish} left while our start was running")

    def _hearing(self, name, hear):
        def take(heard):
            reply, meant = hear(heard), meaning(heard.data)
            if meant and meant[0] == name and meant[1] in {"start", "close"}:
                if self.is_running(name) and (name, meant[1]) != ("dzzb5", "close"):
                    self.ours.setdefault(name, self.now())
                if meant == ("ptq", "close") and self.devices[name].approved:
                    self.approved_at = self.now()
            return reply

        def deliver(heard):
            self.held.remove(heard)
            self.seen["late frame"] += 1
            # Nothing shows us an approval that arrives after its abort, in someone else's run.
            is_unseen = meaning(heard.data) == ("ptq", "close")
            (hear if is_unseen else take)(replace(heard, start=self.now(), end=self.now()))

        def maybe_late(heard):
            meant = meaning(heard.data)
            if not (self.hold_next and meant and meant[0] == name and meant[1] != "stop"):
                return take(heard)
            self.held.append(heard)
            asyncio.get_running_loop().call_later(self.hold_next, deliver, heard)
            self.hold_next = None
            return None

        return maybe_late

    def tick(self, now):
        facts = self.facts()
        for press in self.presses:
            press.facts |= facts
        self.dark_since = min(self.dark_since, now) if self.plant.service.dark else inf
        if not self.devices["ptq"].approved:
            self.approved_at = inf
        for name in ("dzzb5", "ptq"):
            if not self.is_running(name):
                if due := self.stop_due.pop(name, None):
                    self.seen[f"stopped by rule {due[1]}"] += 1
                self.ours.pop(name, None)
            elif name == "dzzb5" and self.devices[name].closed:
                self.ours.pop(name, None)
                if self.stop_due.get(name, (0, 3))[1] == 2:
                    del self.stop_due[name]
            else:
                self._judge_run(name, now, facts)

    def _judge_run(self, name, now, facts):
        since, rule = self.stop_due.get(name, (now, 2))
        approved = name == "ptq" and self.approved_at < inf
        outlived = approved and ("live" not in facts or now > self.approved_at + APPROVAL_LASTS)
        if not (rule == 3 or outlived or (name in self.ours and self.is_barred(name))):
            self.stop_due.pop(name, None)
            return
        self.stop_due[name] = (since, rule)
        sound = max(self.sound_since, self.up_since)
        limit = since + STOP_WITHIN if since > sound + 15 else max(since, sound) + RETRY_WITHIN
        if now > limit:
            self.require(
                False, rule, f"{name} still runs, {now - since:.0f} s after its stop was due"
            )
            del self.stop_due[name]

    async def judge_alarms(self):
        now, site = self.now(), self.site
        for name, (since, rule) in tuple(self.stop_due.items()):
            if now > max(since, self.up_since) + ALARM_WITHIN:
                self.seen["stop alarm"] += 1
                alarms = await site.alarms(name)
                self.require("stop_unconfirmed" in alarms, rule, f"{name} runs with no alarm")
        is_long = now > max(self.dark_since, self.sound_since, self.up_since) + 20
        if is_long and not self.devices["switch"].automatic:
            self.seen["supply alarm"] += 1
            alarms = await site.alarms("switch")
            self.require("load_without_supply" in alarms, 8, "no supply, and no alarm")

    def judge_tags(self):
        for name, owners in self.tags.items():
            state = self.site.hass.states.get(self.site.entity_id(name, "lockout"))
            shown = {tag["by"] for tag in state.attributes.get("tags", ())}
            self.require(shown == owners, 5, f"{name} shows the tags of {shown}, not {owners}")

    def judge_outcome(self, press, outcome):
        wish = press.wish
        self.seen[outcome] += 1
        effect = {
            "stop": f"{wish.device} stopped",
            "start": f"{wish.device} running",
            "close": f"{wish.device} closed",
        }.get(wish.kind, f"at {wish.kind}")
        press.facts |= self.facts()
        if outcome == "confirmed":
            self.require(effect in press.facts, 3 if wish.is_stop else 4, f"{wish} is not done")
        elif wish.is_stop:
            self.require(outcome == "unknown" or effect in press.facts, 3, f"{wish} was {outcome}")
        elif outcome == "refused":
            self.require(not press.frames, 4, f"{wish} was refused, and was sent")
        elif outcome == "failed":
            late = [each for each in self.held if meaning(each.data) == (wish.device, wish.kind)]
            self.require(len(late) < press.frames, 4, f"{wish} failed, and is still on its way")
        self.presses.remove(press)
