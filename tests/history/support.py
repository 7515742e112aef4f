"""A station's lines and devices in Home Assistant's registries, with nothing on the wire."""

from homeassistant.auth.models import Group
from homeassistant.auth.permissions import PermissionLookup
from homeassistant.config_entries import ConfigEntryDisabler, ConfigSubentryDataWithId
from homeassistant.core import Context
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import CLIENT_ID, MockConfigEntry, MockUser

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.history.keys import JOURNAL
from custom_components.powerhouse.station.journal import Entry

T0 = 1_780_000_000.25
T0_LOCAL = "2026-05-29T04:26:40.250+08:00"


class Site:
    def __init__(self, hass):
        self.hass = hass
        self.ids = {}

    @property
    def journal(self):
        return self.hass.data[JOURNAL]

    def add_line(self, *keys, **options):
        """Add a line that is switched off: its records must not depend on its being up."""
        subentries = [
            ConfigSubentryDataWithId(
                subentry_id=key, subentry_type="y702", title=key.title(), data={}, unique_id=None
            )
            for key in keys
        ]
        line = MockConfigEntry(
            domain=DOMAIN,
            options=options,
            subentries_data=subentries,
            disabled_by=ConfigEntryDisabler.USER,
        )
        line.add_to_hass(self.hass)
        for key in keys:
            device = dr.async_get(self.hass).async_get_or_create(
                config_entry_id=line.entry_id, config_subentry_id=key, identifiers={(DOMAIN, key)}
            )
            self.ids[key] = device.id
            for name in ("source", "voltage"):
                er.async_get(self.hass).async_get_or_create(
                    "sensor",
                    DOMAIN,
                    f"{key}_{name}",
                    device_id=device.id,
                    suggested_object_id=f"{key}_{name}",
                )
        return line

    def post(self, key, kind="event", event="unit.started", at=0, name=None, **data):
        self.journal.post(Entry(T0 + at, key, name or key.title(), kind, event, data))

    def user(self, entities):
        group = Group(name="Shift", policy={"entities": entities})
        lookup = PermissionLookup(er.async_get(self.hass), dr.async_get(self.hass))
        user = MockUser(name="Day shift", groups=[group]).add_to_hass(self.hass)
        user.perm_lookup = lookup
        return user

    def user_of(self, key, **rights):
        return self.user({"device_ids": {self.ids[key]: rights}})

    async def token(self, user):
        refresh = await self.hass.auth.async_create_refresh_token(user, CLIENT_ID)
        return self.hass.auth.async_create_access_token(refresh)

    async def call(self, action, user=None, **data):
        return await self.hass.services.async_call(
            DOMAIN,
            action,
            data,
            blocking=True,
            context=Context(user_id=user and user.id),
            return_response=action == "get_records",
        )

    async def records(self, user=None, **data):
        return (await self.call("get_records", user, **data))["records"]


async def ask(client, command, **fields):
    await client.send_json_auto_id({"type": f"powerhouse/{command}", **fields})
    return await client.receive_json()
