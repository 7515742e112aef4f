"""One simulated plant, and a Home Assistant that can be stopped, killed and restored."""

import asyncio
import shutil
from contextlib import AsyncExitStack
from datetime import timedelta
from itertools import count

from homeassistant import loader
from homeassistant.auth.models import Group
from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import CoreState, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import frame
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockUser,
    async_test_home_assistant,
)

from custom_components.powerhouse import backup
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.simulator import Jitter, SimulatedStation
from tests.rig import Rig, subentry
from tests.station.commands.support import until

USERS = ("admin", "operator", "stranger")
PERMIT = "binary_sensor.permit"
ACCESS = {"switch": "automate", "dzzb5": "operate", "ptq": "automate"}
ROBOT = "automation.robot"
TRANSFER_TEST = "automation.transfer_test"


class Site(Rig):
    """The plant goes on while Home Assistant is replaced by a new one on the same files."""

    def __init__(self, folder, roster):
        super().__init__(None)
        self._folders = (folder / str(number) for number in count())
        self.folder = next(self._folders)
        self.roster = {entry.key: entry for entry in roster}
        self.ids = {key: key.upper() for key in self.roster}
        self.permit = True
        self.steps = []
        """What the automation `ROBOT` does on its next run."""
        self.standby_starts = 0
        self._life = AsyncExitStack()

    async def __aenter__(self):
        self.station = SimulatedStation(roster=self.roster.values(), jitter=Jitter.none())
        await self.station.start()
        self.stations, self.plant, self.wire = [self.station], self.station.plant, self.station.wire
        return self

    async def __aexit__(self, *_):
        # A shutdown leaves the entities' timers to the end of the process.
        await self.hass.config_entries.async_unload(self.entry.entry_id)
        await self.shut_down()
        await self.station.stop()

    def device(self, name):
        return get_hub(self.hass).station.devices[self.ids[name]]

    def entity_id(self, name, key):
        return self._entities[name][key]

    def _subentry(self, name):
        data = {"access": ACCESS[name], "operators": ["operator"], "permissives": [PERMIT]}
        return subentry(self.roster[name], **data) | {"subentry_id": self.ids[name]}

    async def boot(self):
        self.folder.mkdir(exist_ok=True)
        hass = self.hass = await self._life.enter_async_context(
            async_test_home_assistant(
                config_dir=str(self.folder), initial_state=CoreState.not_running
            )
        )
        frame.async_setup(hass)
        hass.data.pop(loader.DATA_CUSTOM_COMPONENTS)
        everything = Group(name="Users", policy={"entities": True})
        for name in USERS:
            user = MockUser(id=name, name=name, is_owner=name == "admin", groups=[everything])
            user.add_to_hass(hass)
        self.set_permit(self.permit)
        link = {"type": "gateway", "host": "127.0.0.1", "port": self.station.port}
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            entry_id="LINE",
            data=link,
            subentries_data=[self._subentry(name) for name in self.roster],
        )
        self.entry.add_to_hass(hass)
        assert await hass.config_entries.async_setup(self.entry.entry_id)
        self._find_entities()
        await self._add_automations()
        await hass.async_start()

    def _find_entities(self):
        keys = {entry.key: self.device(entry.key).model.commands for entry in self.roster.values()}
        others = ("armed", "lockout", "no_voltage_ready", "waiting_for_approval")
        self._entities = {
            name: {key: Rig.entity_id(self, self.ids[name], key) for key in (*commands, *others)}
            for name, commands in keys.items()
        }
        area = ar.async_get(self.hass).async_get_or_create("Hall")
        for name in self.roster:
            dr.async_get(self.hass).async_update_device(self.device_id(name), area_id=area.id)

    async def _add_automations(self):
        hass = self.hass

        async def take_steps(call):
            for step in self.steps:
                await step(call.context)

        @callback
        def start_standby(_call):
            self.standby_starts += 1

        hass.services.async_register("test", "steps", take_steps)
        hass.services.async_register("test", "start_standby", start_standby)
        robot = {
            "alias": "robot",
            "mode": "parallel",
            "triggers": {"trigger": "event", "event_type": "robot"},
            "actions": {"action": "test.steps"},
        }
        inputs = {
            "transfer_switch": self.device_id("switch"),
            "weekdays": ["mon"],
            "start_time": (dt_util.now() + timedelta(hours=12)).strftime("%H:%M:%S"),
            "start_standby": [{"action": "test.start_standby"}],
            "hold": 8,
            "cool_down": 0,
            "notify": [],
        }
        use = {"path": "powerhouse/transfer_test.yaml", "input": inputs}
        config = {"automation": [robot, {"alias": "Transfer test", "use_blueprint": use}]}
        for domain in ("homeassistant", "intent", "automation"):
            assert await async_setup_component(hass, domain, config)

    def set_permit(self, on):
        self.permit = on
        self.hass.states.async_set(PERMIT, "on" if on else "off")

    async def shut_down(self):
        # Their time triggers would go on in this process.
        await self.hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, True)
        await self.hass.async_stop(force=True)
        await get_hub(self.hass).journal.close()
        await self._life.aclose()

    async def copy_files(self, *, as_backup):
        """Return a folder with the files as they are on disk now."""
        journal, copy = get_hub(self.hass).journal, next(self._folders)
        await (backup.async_pre_backup(self.hass) if as_backup else journal.begin_backup())
        shutil.copytree(self.folder, copy)
        await (backup.async_post_backup(self.hass) if as_backup else journal.end_backup())
        return copy

    async def kill(self):
        """Nothing that the old process does from now on reaches the plant, or the disk."""
        files, faults = await self.copy_files(as_backup=False), self.wire.faults
        was_pulled, faults.cable_pulled = faults.cable_pulled, True
        await self.shut_down()
        await asyncio.sleep(0.1)
        self.folder, faults.cable_pulled = files, was_pulled

    async def delete_and_add(self, name):
        entries = self.hass.config_entries
        entries.async_remove_subentry(self.entry, self.ids[name])
        await self._until_loaded(name, False)
        self.ids[name] += "X"
        data = self._subentry(name)
        entries.async_add_subentry(self.entry, ConfigSubentry(**data))
        await self._until_loaded(name, True)
        self._find_entities()

    async def _until_loaded(self, name, loaded):
        devices = get_hub(self.hass).station.devices
        lock = self.entry.setup_lock
        await until(lambda: (self.ids[name] in devices) is loaded and not lock.locked())

    async def alarms(self, name):
        """Return the codes of a device's active alarms, under any id that it has had."""
        listed = await get_hub(self.hass).journal.alarms()
        return {
            a.code for a in listed if a.cleared is None and a.device_id.rstrip("X") == name.upper()
        }

    async def manual_alarms(self):
        return {a.id for a in await get_hub(self.hass).journal.alarms() if a.code == "manual"}

    async def forget_transfer_test(self):
        """Do as a person would who has put things right: end the run, its note and its alarm."""
        device, call = {"device_id": self.device_id("switch")}, self.hass.services.async_call
        await call("automation", "turn_off", {"entity_id": TRANSFER_TEST}, blocking=True)
        await call(DOMAIN, "keep_note", device | {"name": TRANSFER_TEST}, blocking=True)
        await call(DOMAIN, "acknowledge_alarm", device, blocking=True)
        await call("automation", "turn_on", {"entity_id": TRANSFER_TEST}, blocking=True)
        await asyncio.sleep(2)
