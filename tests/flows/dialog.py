"""Going through flows as the frontend does, and checking that every text is there to show."""

import asyncio
import json
from pathlib import Path

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.data_entry_flow import FlowResultType, section
from homeassistant.setup import async_setup_component

from custom_components import powerhouse
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.simulator import Jitter, SimulatedStation

FOLDER = Path(powerhouse.__file__).parent / "translations"
ENGLISH, CHINESE = (json.loads((FOLDER / f"{name}.json").read_text()) for name in ("en", "zh-Hans"))


def _check_fields(schema, strings, placeholders):
    for key, field in schema.schema.items():
        if isinstance(field, section):
            _check_fields(field.schema, strings["sections"][key], placeholders)
        else:
            assert strings["data"][key]
            assert strings["data_description"][key].format(**placeholders)


def _render(result, strings):
    if result["type"] is FlowResultType.CREATE_ENTRY:
        return ""
    if result["type"] is FlowResultType.ABORT:
        text = strings["abort"][result["reason"]]
    elif result["type"] is FlowResultType.SHOW_PROGRESS:
        text = strings["progress"][result["progress_action"]]
    else:
        step = strings["step"][result["step_id"]]
        errors = [strings["error"][key] for key in (result.get("errors") or {}).values()]
        text = " ".join(errors) or step.get("description", "")
        if result["type"] is FlowResultType.MENU:
            assert set(result["menu_options"]) <= step["menu_options"].keys()
        else:
            _check_fields(result["data_schema"], step, result["description_placeholders"] or {})
    return text.format(**result.get("description_placeholders") or {})


class Dialog:
    """One flow. `text` is its error if it has one, and otherwise its description."""

    def __init__(self, manager, path, result):
        self.manager, self._path = manager, path
        self._take(result)

    def _take(self, result):
        self.result = result
        for strings in (CHINESE, ENGLISH):
            for key in self._path:
                strings = strings[key]  # noqa: PLW2901
            self.text = _render(result, strings)
        self.step, self.errors = result.get("step_id"), result.get("errors") or {}
        self.reason = result.get("reason")
        return self

    @property
    def created(self):
        return self.result["type"] is FlowResultType.CREATE_ENTRY

    @property
    def shown(self):
        """What the form's fields hold when it opens."""
        return self._shown(self.result["data_schema"])

    def _shown(self, schema):
        shown = {}
        for key, field in schema.schema.items():
            if isinstance(field, section):
                shown[str(key)] = self._shown(field.schema)
            elif "suggested_value" in (key.description or {}):
                shown[str(key)] = key.description["suggested_value"]
            elif callable(key.default):
                shown[str(key)] = key.default()
        return shown

    @property
    def offered(self):
        """The labels of the devices that a scan offers, by their values."""
        options = self.result["data_schema"].schema["devices"].config["options"]
        return {option["value"]: option["label"] for option in options}

    async def submit(self, **answers):
        return self._take(await self.manager.async_configure(self.result["flow_id"], answers))

    async def choose(self, option):
        return await self.submit(next_step_id=option)

    async def wait(self):
        while self.manager.async_get(self.result["flow_id"])["step_id"] == "scanning":  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        return self._take(await self.manager.async_configure(self.result["flow_id"]))

    def close(self):
        self.manager.async_abort(self.result["flow_id"])


class Desk:
    """Opens dialogs."""

    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass
        self.entries = rig.hass.config_entries

    async def station(self, *roster, **options):
        station = SimulatedStation(roster=roster, jitter=Jitter.none(), **options)
        self.rig.stations.append(station)
        await station.start()
        return station

    async def new_line(self, *choices):
        result = await self.entries.flow.async_init(DOMAIN, context={"source": "user"})
        dialog = Dialog(self.entries.flow, ["config"], result)
        for choice in choices:
            await dialog.choose(choice)
        return dialog

    async def line(self, *choices, **answers):
        dialog = await (await self.new_line(*choices)).submit(**answers)
        assert dialog.created, dialog.text
        self.entries.subentries.async_abort(dialog.result["next_flow"][1])
        await asyncio.sleep(0.5)
        return dialog.result["result"]

    async def gateway(self, station, **answers):
        return await self.line("gateway", host="127.0.0.1", port=station.port, **answers)

    async def modbus_tcp(self, station):
        station.wire.faults.modbus_tcp = True
        return await self.line("modbus", "modbus_tcp", host="127.0.0.1", port=station.port)

    async def serial(self, station, path, **answers):
        return await self.line("serial", device=await station.wire.serve_pty(path), **answers)

    async def change_line(self, entry):
        context = {"source": "reconfigure", "entry_id": entry.entry_id}
        result = await self.entries.flow.async_init(DOMAIN, context=context)
        return Dialog(self.entries.flow, ["config"], result)

    async def options(self, entry):
        result = await self.entries.options.async_init(entry.entry_id)
        return Dialog(self.entries.options, ["options"], result)

    async def new_device(self, entry, kind, **context):
        result = await self.entries.subentries.async_init(
            (entry.entry_id, kind), context={"source": "user", **context}
        )
        return Dialog(self.entries.subentries, ["config_subentries", kind], result)

    async def try_device(self, entry, kind, **answers):
        return await (await self.new_device(entry, kind)).submit(**answers)

    async def device(self, entry, kind, **answers):
        dialog = await (await self.try_device(entry, kind, **answers)).submit()
        assert dialog.created, dialog.text
        await asyncio.sleep(3)
        return list(entry.subentries.values())[-1]

    async def change_device(self, entry, subentry):
        return await self.new_device(
            entry, subentry.subentry_type, source="reconfigure", subentry_id=subentry.subentry_id
        )

    async def repair(self, issue_id):
        assert await async_setup_component(self.hass, "repairs", {})
        manager = repairs_flow_manager(self.hass)
        result = await manager.async_init(DOMAIN, context={"issue_id": issue_id})
        return Dialog(manager, ["issues", "first_contact", "fix_flow"], result)

    async def start_scan(self, entry):
        return await (await self.new_device(entry, "scan")).choose("quick")

    async def scan(self, entry):
        return await (await self.start_scan(entry)).wait()


def sent(station):
    """Return what the host put on a simulated wire."""
    return [record.data for record in station.wire.log if record.sender == "host"]


def commanded(station):
    """Return the commands that any simulated device took."""
    return [command for device in station.devices.values() for command in device.commands]


def connected(entry):
    """Return whether each of a line's devices is being read."""
    return [device.reading.connected for device in entry.runtime_data.devices.values()]
