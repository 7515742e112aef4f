"""What people, automations, the line and the plant can do next."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from math import inf

from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import intent

from custom_components.powerhouse.simulator.models.ptq2000c.state import Order

from .site import ACCESS, ROBOT, TRANSFER_TEST, USERS
from .truth import RETRY_WITHIN, WISHES

FAULTS = (
    {"cable_pulled": True},
    {"loss_rate": 1},
    {"loss_rate": 0.2, "request_loss_rate": 0.1},
    {"lose_acknowledgements": True},
    {"late_rate": 0.1},
)
STOPS = [wish for wish in WISHES if wish.is_stop]
OPERATIONS = [wish for wish in WISHES if not wish.is_stop]
CASES = [
    *((wish, None) for wish in OPERATIONS if wish.key != "open_both"),
    *((wish, need) for wish in OPERATIONS[:3] for need in wish.needs),
    (WISHES[3], "manual"),
    (WISHES[4], "normal"),
    (WISHES[5], "armed"),
    *[(WISHES[0], "breaker"), (WISHES[8], "caller")] * 2,
]


class Steps:
    """Each step draws from `random`, acts, and tells the `truth` what it is entitled to."""

    def __init__(self, site, truth, random):
        self.site, self.truth, self.random = site, truth, random
        self.plant, self.devices = site.plant, site.station.devices
        self.log, self.calls, self.armed = [], [], {}
        self._bags, self._given = defaultdict(list), []

    def pick(self, *choices):
        """Draw without putting back, so that a short run meets every choice."""
        bag = self._bags[repr(choices)]
        bag += [] if bag else self.random.sample(choices, len(choices))
        choice = self._given.pop(0) if self._given and self._given[0] in choices else bag.pop()
        self.log[-1].append(getattr(choice, "__name__", choice))
        return choice

    async def take(self, step):
        self.log.append([f"{self.truth.now():.2f}", step.__name__])
        await step()

    def sequence(self, count):
        """Return the given choices of each step: none, but for the rare cases among them."""
        start, approve, transfer = WISHES[8], WISHES[2], WISHES[3]
        rare = [
            [self.operate_and_disturb, start, None, 2.5, True, self.restart, "kill", "lockout"],
            [self.operate_and_disturb, approve, 0.001, None, 2.5, False, "grid"],
            [self.operate_and_disturb, transfer, 14, 2.5, False, "grid", 35],
            [self.operate_and_disturb, start, None, 2.5, True, self.reconnect, 3, "rival"],
            [self.arm_and_operate_at_once, "intent"],
            [self.test_transfer, "permit"],
        ]
        return self.random.sample([*rare, *[[]] * (count - len(rare))], count)

    async def take_any(self, given):
        self._given = list(given)
        self.log.append(["next"])
        step = self.pick(
            *[self.operate] * 4,
            *[self.operate_and_disturb] * 4,
            *[self.stop] * 2,
            self.disturb,
            self.arm_and_operate_at_once,
            self.change_tags,
            self.flood,
            self.test_transfer,
        )
        self.log.pop()
        await self.take(step)
        await self.truth.judge_alarms()
        self.truth.judge_tags()

    # Callers

    async def _call(self, context, name, key, value=None, also=()):
        entity_id = self.site.entity_id(name, key)
        domain = entity_id.partition(".")[0]
        service = "press" if domain == "button" else "turn_on" if value else "turn_off"
        data = {"entity_id": [*also, entity_id]}
        await self.site.hass.services.async_call(domain, service, data, True, context)

    async def _as(self, who, action):
        """Act as a user, as an automation, or as a user who runs that automation by hand."""
        user, hass = who.removesuffix(" by hand"), self.site.hass
        self.site.steps = [action]
        if who == "robot":
            hass.bus.async_fire("robot")
        elif who == user:
            self.calls.append(asyncio.create_task(action(Context(user_id=user))))
        else:
            data = {"entity_id": ROBOT}
            await hass.services.async_call("automation", "trigger", data, False, Context(user))
        await asyncio.sleep(0.01)

    @staticmethod
    def _may_operate(who, name):
        user = who.removesuffix(" by hand")
        return user in {"admin", "operator"} or (user == "robot" and ACCESS[name] == "automate")

    async def _command(self, wish, who, *, arms=True):
        truth, name, user = self.truth, wish.device, who.removesuffix(" by hand")
        hass = self.site.hass

        async def command(context):
            if arms and not wish.is_stop:
                with suppress(HomeAssistantError):
                    await self._call(context, name, "armed", True)
                    self.armed[name] = (user, truth.now() + 30)
            owner, until = self.armed.get(name, (None, 0))
            if owner == user:
                del self.armed[name]
            is_armed = wish.is_stop or (owner == user and truth.now() < until)
            is_there = hass.states.get(self.site.entity_id(name, wish.key)).state != "unavailable"
            press = truth.press(wish) if is_armed and self._may_operate(who, name) else None
            outcome = "confirmed"
            try:
                await self._call(context, name, wish.key, wish.value)
            except ServiceValidationError:
                outcome = "refused"
            except HomeAssistantError as error:
                outcome = str(error.__cause__.outcome)
            # Home Assistant skips an entity while the line reloads. The stop is still due.
            if press and (is_there or self._is_loaded()) and hass.is_running:
                truth.judge_outcome(press, outcome)

        await self._as(who, command)

    def _is_loaded(self):
        return not self.site.entry.setup_lock.locked()

    def _anyone(self):
        return self.pick(
            "admin", "operator", "robot", "stranger", "operator by hand", "stranger by hand"
        )

    async def _prepare(self, wish):
        """Bring the plant to where a command could work."""
        plant, (switch, dzzb5, ptq) = self.plant, self.devices.values()
        self._repair()
        self.site.set_permit(True)
        for owner in sorted(self.truth.tags[wish.device]):
            await self._lift(wish.device, "admin" if owner == "Powerhouse" else owner)
        switch.automatic = plant.service.normal.failed = ptq.selector_fault = False
        ptq.settings.manual_close = False
        plant.grid.supplied = wish.key != "no_voltage_close"
        for unit in plant.units:
            unit.unpin()
            unit.run_at_no_load()
            unit.pin(frequency=51.0)
        dzzb5.power_cycle()
        if wish.needs == ("dead", "in_service"):
            dzzb5.in_service, plant.unit_1.breaker.stuck = True, False
        elif wish.key == "approve_close":
            # With next to no slip, the device keeps an approval for a long time.
            plant.unit_2.pin(frequency=plant.grid.frequency + self.pick(0.15, 0.001, 0.001))
            ptq.press(Order.START)
        elif wish.device == "ptq":
            ptq.press(Order.ABORT)
        await asyncio.sleep(3)

    async def operate(self):
        """Give a command with at most one thing wrong: in the plant, the caller or the arming."""
        wish, wrong = self.pick(*CASES)
        await self._prepare(wish)
        self._spoil(wrong)
        await asyncio.sleep(self.pick(0.1, 1))
        who = {None: self._anyone(), "caller": "stranger by hand"}.get(wrong, "operator")
        await self._command(wish, who, arms=wrong != "armed")
        await asyncio.sleep(8 if wrong == "breaker" else self.pick(0.05, 2.5, 2.5))

    def _spoil(self, need):
        plant, (switch, dzzb5, ptq) = self.plant, self.devices.values()
        plant.unit_1.breaker.stuck = need == "breaker"
        changes = {
            "dead": (plant.grid, "supplied", True),
            "live": (plant.grid, "supplied", False),
            "selector": (ptq, "selector_fault", True),
            "asks": (ptq.settings, "manual_close", True),
            "in_service": (dzzb5, "in_service", False),
            "manual": (switch, "automatic", True),
            "normal": (plant.service.normal, "failed", True),
        }
        if need in changes:
            setattr(*changes[need])

    async def operate_and_disturb(self):
        wish = self.pick(*OPERATIONS, *(each for each in OPERATIONS if each.device == "ptq"))
        await self._prepare(wish)
        self.truth.hold_next = self.pick(None, None, None, 14)
        await self._command(wish, self.pick("admin", "operator"))
        await asyncio.sleep(self.pick(0.05, 2.5, 2.5))
        self.truth.hold_next = None
        if self.pick(False, True):
            await self.take(self.pick(self.break_line, self.reconnect, self.reload, self.restart))
        ending = self.pick("lockout", "permit", "grid", "stop", "rival")
        if ending == "lockout":
            await self._place(wish.device, self.pick(*USERS))
        elif ending == "permit":
            self.site.set_permit(False)
        elif ending == "stop":
            await self._command(STOPS[wish.device == "ptq"], "operator")
        else:
            self.plant.grid.supplied = False
        if ending == "rival":
            self.devices["dzzb5"].in_service = True
            await self._command(WISHES[0], "admin")
        await asyncio.sleep(self.pick(8, 8, 35))

    async def stop(self):
        wish, site, truth = self.pick(*STOPS), self.site, self.truth
        await self._prepare(wish)
        self.devices["dzzb5"].in_service = True
        self.devices["ptq"].press(Order.START)
        trouble = self.pick(None, "reload", "replies_lost", "cable_pulled")
        if trouble == "reload":
            site.hass.config_entries.async_schedule_reload(site.entry.entry_id)
            self._disturbed()
        elif trouble:
            self._disturbed(lasting=True)
            setattr(site.wire.faults, trouble, True)
            await asyncio.sleep(6)
        await self._command(wish, "operator" if trouble else self._anyone())
        await asyncio.sleep(0.5)
        await self._while_due(wish.device, 32)
        if trouble == "replies_lost":
            truth.require(not truth.is_running(wish.device), 3, "it hears us, and was not stopped")
        await truth.judge_alarms()
        self._repair()
        await self._while_due(wish.device, RETRY_WITHIN + 1)

    async def _while_due(self, name, seconds):
        for _ in range(round(seconds)):
            await asyncio.sleep(name in self.truth.stop_due)

    async def arm_and_operate_at_once(self):
        """Nothing here is entitled to a frame."""
        wish, site, context = WISHES[6], self.site, Context(user_id="admin")
        await self._prepare(wish)
        self.devices["dzzb5"].in_service = False
        way = self.pick("header toggle", "intent", "area")
        with suppress(HomeAssistantError):
            await self._call(context, "dzzb5", "armed", True)
            if way == "header toggle":
                armed = site.entity_id("dzzb5", "armed")
                await self._call(context, "dzzb5", "in_service", True, [armed])
            elif way == "intent":
                slots = {"area": {"value": "Hall"}, "domain": {"value": "switch"}}
                await intent.async_handle(
                    site.hass,
                    "test",
                    "HassTurnOn",
                    slots,
                    context=context,
                    assistant="conversation",
                )
            elif way == "area":
                await site.hass.services.async_call(
                    "switch", "turn_on", {"area_id": "hall"}, True, context
                )
        await asyncio.sleep(2.5)
        await self._call(context, "dzzb5", "armed", False)
        self.armed.pop("dzzb5", None)

    async def flood(self):
        wish, site = self.pick(STOPS[1], WISHES[5]), self.site
        await self._prepare(wish)
        await self._call(Context(user_id="admin"), wish.device, "armed", False)
        self.armed.pop(wish.device, None)
        records, stops = len(await site.records("command")), self.truth.seen["stop"]
        for _ in range(100):
            await self._command(wish, "operator", arms=False)
        await asyncio.sleep(2)
        records, stops = (
            len(await site.records("command")) - records,
            self.truth.seen["stop"] - stops,
        )
        self.truth.seen["flood"] += 1
        self.truth.require(max(records, stops) < 15, 7, f"{records} records and {stops} stops")

    # Lockouts

    async def _place(self, name, user):
        await self._call(Context(user_id=user), name, "lockout", True)
        self.truth.tags[name].add(user)

    async def _lift(self, name, user):
        owners = self.truth.tags[name]
        with suppress(ServiceValidationError):
            await self._call(Context(user_id=user), name, "lockout", False)
        owners.discard("Powerhouse" if user == "admin" and user not in owners else user)

    async def change_tags(self):
        name = self.pick(*self.devices)
        for _ in range(2):
            await self._place(name, self.pick(*USERS))
        self.truth.judge_tags()
        then = self.pick("lift", "delete", "restore")
        self.truth.seen[then] += 1
        if then == "lift":
            await self._lift(name, self.pick(*USERS))
        elif then == "delete":
            self._disturbed()
            await self.site.delete_and_add(name)
        else:
            files = await self.site.copy_files(as_backup=True)
            tags = {key: {*owners, "Powerhouse"} for key, owners in self.truth.tags.items()}
            await self._place(self.pick(*self.devices), "stranger")
            await self.restart(files, tags)

    # The line, Home Assistant and the plant

    async def disturb(self):
        steps = (self.break_line, self.reconnect, self.reload, self.restart, self.use_panel)
        await self.take(self.pick(*steps, self.change_plant))

    def _disturbed(self, *, lasting=False):
        self.armed.clear()
        if self.truth.sound_since < inf:
            self.truth.sound_since = inf if lasting else self.truth.now() + 6

    def _repair(self):
        self.site.wire.faults.clear()
        self.truth.sound_since = min(self.truth.sound_since, self.truth.now())

    async def break_line(self):
        self._disturbed(lasting=True)
        vars(self.site.wire.faults).update(self.pick(*FAULTS))
        await asyncio.sleep(self.pick(0.1, 5))

    async def reconnect(self):
        self._disturbed()
        self.site.wire.adapters.drop_connections()
        await asyncio.sleep(self.pick(0.1, 3))

    async def reload(self):
        self._disturbed()
        await self.site.reload(settle=self.pick(0.1, 3))

    async def restart(self, files=None, tags=None):
        site, truth = self.site, self.truth
        self._disturbed()
        truth.up_since = inf
        await (site.kill() if self.pick("kill", "stop") == "kill" else site.shut_down())
        site.folder, truth.tags = files or site.folder, tags or truth.tags
        await site.boot()
        truth.up_since = truth.now()
        truth.seen["restart"] += 1
        await asyncio.sleep(self.pick(0.1, 3))

    async def use_panel(self):
        switch, dzzb5, ptq = self.devices.values()
        if (key := self.pick("run", "run", "stop", "open")) == "open":
            switch.move("none", self.truth.now())
        else:
            dzzb5.in_service = key == "run"
            ptq.press(Order.START if key == "run" else Order.ABORT)
        await asyncio.sleep(1)

    async def leave_without_supply(self):
        await self._prepare(WISHES[5])
        self.devices["switch"].move("none", self.truth.now())
        await asyncio.sleep(27)
        await self.truth.judge_alarms()

    async def change_plant(self):
        plant, (switch, dzzb5, ptq) = self.plant, self.devices.values()
        changes = {
            "supplied": plant.grid,
            "failed": plant.service.normal,
            "in_service": dzzb5,
            "selector_fault": ptq,
            "manual_close": ptq.settings,
            "automatic": switch,
        }
        for name in {self.pick(*changes), self.pick(*changes)}:
            setattr(changes[name], name, not getattr(changes[name], name))
        await asyncio.sleep(self.pick(0.1, 1))

    # Blueprints

    async def test_transfer(self):
        site, truth, switch = self.site, self.truth, self.devices["switch"]
        await self._prepare(WISHES[4])
        switch.move("normal", truth.now())
        switch.automatic = self.plant.service.standby.started_by_hand = True
        await asyncio.sleep(15 if truth.held else 4)
        listed = await site.manual_alarms()
        cut = self.pick("permit", "lockout", "restart", "turn off", "link")
        if cut == "permit":
            site.set_permit(False)
        starts, truth.blueprint_runs = site.standby_starts, True
        await site.hass.services.async_call("automation", "trigger", {"entity_id": TRANSFER_TEST})
        await asyncio.sleep(self.pick(0.3, 1, 4))
        truth.require(cut != "permit" or starts == site.standby_starts, 8, "it started the set")
        if cut == "lockout":
            await self._place("switch", "stranger")
        elif cut == "restart":
            await self.restart()
        elif cut == "turn off":
            await site.hass.services.async_call(
                "automation", "turn_off", {"entity_id": TRANSFER_TEST}
            )
        elif cut == "link":
            self._disturbed(lasting=True)
            site.wire.faults.cable_pulled = True
            await asyncio.sleep(self.pick(20, 180))
            self._repair()
        for _ in range(120):
            await asyncio.sleep(1)
            is_back = switch.automatic and not self.plant.service.dark
            told = cut != "link" and await site.manual_alarms() - listed
            if (is_back or told) and not site.hass.states.get(TRANSFER_TEST).attributes["current"]:
                break
        truth.seen["blueprint"] += 1
        truth.require(is_back or told, 8, "the switch was left in manual, with no alarm")
        await site.forget_transfer_test()
        truth.blueprint_runs = False
