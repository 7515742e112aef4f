"""The integration in a test Home Assistant, reaching simulated devices over a real socket."""

import asyncio

from homeassistant.config_entries import ConfigEntryState, ConfigSubentryData
from homeassistant.core import Context
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.simulator import ROSTER, Jitter, SimulatedStation
from custom_components.powerhouse.station.journal import Query

DZZB5, SPEED, PTQ, SPEED_2, Y702 = (entry.key for entry in ROSTER)


def only(*keys):
    """Return these devices of the usual roster."""
    return [entry for entry in ROSTER if entry.key in keys]


def subentry(entry, **data):
    """Return the subentry for a simulated device. Its id is the device's roster key."""
    protocol = {"protocol": entry.protocol} if entry.protocol else {}
    unit = {"unit": f"Unit {entry.unit}"} if entry.unit else {}
    return ConfigSubentryData(
        subentry_id=entry.key.replace("_", "").upper(),
        subentry_type=entry.model,
        title=entry.key.replace("_", " ").capitalize(),
        unique_id=None,
        data={"address": entry.address, "access": "automate", **protocol, **unit, **data},
    )


class Rig:
    """Devices are named by their roster key, and entities by that and their own key."""

    def __init__(self, hass):
        self.hass = hass
        self.stations = []
        self.admin = None

    async def add_line(self, roster=ROSTER, *, data=None, options=None, settle=4, **simulator):
        """Start a simulated station and a gateway line to it. `data` is by roster key."""
        simulator.setdefault("jitter", Jitter.none())
        self.station = SimulatedStation(roster=roster, **simulator)
        self.stations.append(self.station)
        await self.station.start()
        self.plant, self.wire = self.station.plant, self.station.wire
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            title="Line",
            data={
                "type": "gateway",
                "host": "127.0.0.1",
                "port": self.station.port,
                "baudrate": 9600,
            },
            options=options or {},
            subentries_data=[subentry(each, **(data or {}).get(each.key, {})) for each in roster],
        )
        self.entry.add_to_hass(self.hass)
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await asyncio.sleep(settle)
        return self.entry

    async def reload(self, settle=4):
        assert await self.hass.config_entries.async_reload(self.entry.entry_id)
        await asyncio.sleep(settle)

    async def close(self):
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            if entry.state is ConfigEntryState.LOADED:
                await self.hass.config_entries.async_unload(entry.entry_id)
        for station in self.stations:
            await station.stop()
        if DOMAIN in self.hass.config.components:
            await get_hub(self.hass).journal.close()

    def device(self, name):
        """Return the station's device."""
        return get_hub(self.hass).station.devices[name.replace("_", "").upper()]

    def device_id(self, name):
        return get_hub(self.hass).registry_id(self.device(name))

    def simulated(self, name):
        """Return the simulator's device."""
        return next(each.devices[name] for each in self.stations if name in each.devices)

    def entity_id(self, name, key):
        """Return an entity's id, or None. With no name, the entity is the line's."""
        owner = name.replace("_", "").upper() if name else self.entry.entry_id
        entities = er.async_get(self.hass).entities.values()
        return next((e.entity_id for e in entities if e.unique_id == f"{owner}_{key}"), None)

    def state(self, name, key):
        return self.hass.states.get(self.entity_id(name, key)).state

    async def until(self, name, key, state, seconds=60):
        """Wait for a state, and return the virtual seconds that it took."""
        began = self.hass.loop.time()
        while (now := self.state(name, key)) != state:
            assert self.hass.loop.time() - began < seconds, f"{key} is {now}, not {state}"
            await asyncio.sleep(0.02)
        return self.hass.loop.time() - began

    async def user(self, name="Admin", group="system-admin"):
        if self.admin is None and group != "system-admin":
            # The first user would become the owner.
            self.admin = await self.user()
        return await self.hass.auth.async_create_user(name, group_ids=[group])

    async def set(self, name, key, value=None, *, user=None):
        """Press, switch, set or select an entity: as an admin, or as `user` or its `Context`."""
        self.admin = self.admin or await self.user()
        context = user if isinstance(user, Context) else Context(user_id=(user or self.admin).id)
        entity_id = self.entity_id(name, key)
        domain = entity_id.partition(".")[0]
        service, data = {
            "button": ("press", {}),
            "switch": ("turn_on" if value else "turn_off", {}),
            "number": ("set_value", {"value": value}),
            "select": ("select_option", {"option": value}),
        }[domain]
        await self.hass.services.async_call(
            domain, service, {"entity_id": entity_id, **data}, blocking=True, context=context
        )

    async def command(self, name, key, value=None, *, user=None):
        """Arm, then command."""
        await self.set(name, "armed", True, user=user)
        await self.set(name, key, value, user=user)

    async def records(self, *kinds):
        """Return the journal's entries, oldest first."""
        page = await get_hub(self.hass).journal.query(Query(kinds=kinds or None, limit=1000))
        return page.entries[::-1]
