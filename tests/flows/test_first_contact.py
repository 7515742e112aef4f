"""The first-contact check, from the device's menu and from its repair."""

import asyncio

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.configuration import profile_of
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.history import sheet
from custom_components.powerhouse.history.wording import Wording
from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.modbus import RefusedError

from .dialog import commanded

REPAIR = "first_contact_IT"
SWITCH = Entry("it", "y702", 1)
PASSED = {"time": "2026-05-01T00:00:00+00:00", "variants": [], "protocol": None}
AT_REST = {
    "system_voltage": "１００ V",
    "system_frequency": "50,00",
    "incoming_voltage": "0",
    "incoming_frequency": "-",
    "in_service": "off",
    "close_completed": "off",
}


def synchronizer(*variants):
    return Entry("it", "dzzb5", 100, "modbus", unit=1, variants=variants)


def repair(rig):
    return ir.async_get(rig.hass).async_get_issue(DOMAIN, REPAIR)


def stored(rig):
    return rig.entry.subentries["IT"].data


def panel(rig, **changes):
    """Return what the panel shows of a device that we read correctly."""
    device = rig.device("it")
    values = device.reading.values
    return {
        item.key: ("on" if value else "off") if item.unit is None else str(value)
        for item in device.model.panel.items
        if (value := values.get(item.key)) is not None
    } | changes


async def from_the_menu(desk, **changes):
    entry = desk.rig.entry
    dialog = await desk.change_device(entry, entry.subentries["IT"])
    assert dialog.shown["check_panel"] is False
    return await dialog.submit(**dialog.shown | {"check_panel": True, **changes})


async def checks(rig):
    return [each for each in await rig.records("event") if "first_contact" in each.event]


async def test_a_misread_synchronizer_passes_through_its_repair(desk, rig):
    await rig.add_line([synchronizer("voltages_swapped")], settle=0)
    rig.plant.grid.pin(voltage=100.0)
    rig.plant.unit_1.pin(voltage=100.0, frequency=50.0)
    dialog = await (await desk.repair(REPAIR)).submit()
    assert dialog.shown == {"options": []}
    both_live = AT_REST | {"incoming_voltage": "100", "incoming_frequency": "50"}
    assert (await dialog.submit(**both_live)).errors == {"base": "panel_ambiguous"}
    assert "unit at rest" in dialog.text

    rig.plant.unit_1.unpin()
    rig.plant.unit_1.stand_still()
    await asyncio.sleep(4)
    assert rig.state("it", "system_voltage") == "unavailable"
    for mistake, errors in (
        ({"system_voltage": "abc"}, {"system_voltage": "bad_quantity"}),
        ({"system_voltage": " "}, {"system_voltage": "required"}),
        ({"system_voltage": "10 kV"}, {"system_voltage": "primary_voltage"}),
        ({"system_voltage": "-"}, {"base": "panel_too_little"}),
        ({"system_frequency": "60"}, {"base": "panel_differs"}),
    ):
        assert (await dialog.submit(**AT_REST | mistake)).errors == errors
        assert dialog.shown == AT_REST | mistake
    assert "in: System frequency. No variant" in dialog.text
    assert "powerhouse.start_capture" in dialog.text
    assert dialog.result["description_placeholders"]["incoming_voltage"] == "100 V"
    assert repair(rig)
    assert not profile_of(stored(rig)).passed

    assert (await dialog.submit(**AT_REST)).step == "ratios"
    meter = {"system_primary_voltage": "10.5 kV"}
    assert "about 105" in (await dialog.submit(**meter, system_pt_ratio="60")).text
    await dialog.submit(**meter)
    assert "The incoming side's voltage is sent first\n\nSystem PT ratio: 105" in dialog.text
    assert (await dialog.submit()).created
    await rig.until("it", "connected", "on")
    await rig.until("it", "system_primary_voltage", "10500.0")
    assert not repair(rig)
    assert not commanded(rig.station)
    check = stored(rig)["first_contact"]
    assert (check["variants"], check["protocol"]) == (["voltages_swapped"], "modbus")
    assert stored(rig)["access"] == "automate"

    *failed, passed = await checks(rig)
    assert [each.event.partition(".")[2] for each in failed] == [
        "ambiguous",
        "too_little",
        "differs",
    ]
    text = sheet.rows(await Wording.load(rig.hass, "zh-Hans"), [failed[-1], passed]).decode()
    for part in ("不符项: 系统频率", "首次核对通过", "变体: 先发送", "(V): 100.0", "变比: 105.0"):
        assert part in text


async def test_a_panel_that_contradicts_us_ends_the_proof_until_a_pass(desk, rig):
    await rig.add_line([synchronizer()], settle=0)
    rig.plant.unit_1.stand_still()
    dialog = await (await from_the_menu(desk)).submit()
    assert rig.device("it").reading.flag("readings_proven")

    await dialog.submit(**AT_REST | {"system_voltage": "70"})
    await asyncio.sleep(7)
    assert rig.device("it").reading.flag("readings_proven") is False
    await (await dialog.submit(**AT_REST)).submit()
    await asyncio.sleep(7)
    assert rig.device("it").reading.flag("readings_proven")


async def test_an_option_is_suggested_stored_and_outlasts_a_withdrawn_pass(desk, rig):
    await rig.add_line([synchronizer("phase_voltage")], settle=0)
    rig.plant.grid.pin(voltage=100.0)
    rig.plant.unit_1.stand_still()
    dialog = await (await from_the_menu(desk)).submit()
    assert dialog.shown == {"options": ["phase_voltage"]}
    answers = AT_REST | {"system_voltage": "57.7", "options": ["phase_voltage", "writes_wait"]}
    await (await dialog.submit(**answers)).submit()
    assert (await dialog.submit()).reason == "reconfigure_successful"

    dialog = await (await from_the_menu(desk)).submit()
    assert dialog.shown == {"options": answers["options"]}
    assert not repair(rig)
    await dialog.submit(**answers | {"in_service": "on"})
    assert "pass is withdrawn" in dialog.text
    assert repair(rig)
    assert (await dialog.submit(**answers)).step == "ratios"
    profile = rig.device("it").driver.profile
    assert (profile.passed, profile.variants) == (False, set(answers["options"]))
    assert "The PT input is 100/√3 V" in (await dialog.submit()).text
    assert not repair(rig)


@pytest.mark.parametrize(
    ("entry", "data", "ratio"),
    [
        (Entry("it", "nhr3800", 2, unit=1), {"pt_ratio": 63}, "63"),
        (
            Entry("it", "ptq2000c", 4, "rtu", unit=2),
            {"channels": {"1": {"system_pt_ratio": 350}}},
            "350 (channel 1)",
        ),
    ],
)
async def test_a_moving_plant_passes_as_it_was_when_the_form_opened(desk, rig, entry, data, ratio):
    await rig.add_line([entry], data={"it": data})
    dialog = await (await from_the_menu(desk)).submit()
    answers = panel(rig)
    for unit in rig.plant.units:
        unit.pin(frequency=unit.frequency + 0.6)
    await asyncio.sleep(2)
    assert panel(rig) != answers
    assert (await dialog.submit(**answers)).step == "ratios", dialog.text
    assert ratio in dialog.result["description_placeholders"].values()
    assert "The panel shows what we read." in (await dialog.submit()).text
    assert data.items() <= stored(rig).items()
    await rig.hass.async_block_till_done()


async def test_the_line_is_not_reloaded_under_a_command(desk, rig):
    await rig.add_line([SWITCH])
    dialog = await (await desk.repair(REPAIR)).submit()
    await rig.set("it", "armed", True)
    rig.simulated("it").show_delay = 2
    command = asyncio.create_task(rig.set("it", "auto_return", False))
    await asyncio.sleep(0.5)
    assert (await dialog.submit(**panel(rig))).errors == {"base": "command_running"}
    await command
    assert (await dialog.submit(**panel(rig))).step == "passed"
    assert [each.event for each in await checks(rig)] == ["first_contact.passed"]
    await rig.hass.async_block_till_done()


async def test_a_device_that_cannot_be_read_is_explained(desk, rig):
    other = Entry("other", "nhr3800", 2, unit=1)
    await rig.add_line([SWITCH, other], settle=0)
    rig.simulated("other").powered = False
    dialog = await desk.repair(REPAIR)

    def busy(*_):
        raise RefusedError(6)

    rig.simulated("it")._serve = busy
    assert "error code 06" in (await dialog.submit()).text
    rig.simulated("it").powered = False
    assert (await dialog.submit()).errors == {"base": "device_silent"}
    rig.simulated("other").powered, rig.simulated("other").address = True, 1
    assert (await dialog.submit()).errors == {"base": "device_unreadable"}
    await rig.station.stop()
    assert (await dialog.submit()).errors == {"base": "line_down"}
    await desk.entries.async_unload(rig.entry.entry_id)
    assert (await dialog.submit()).errors == {"base": "line_not_loaded"}
    desk.entries.async_remove_subentry(rig.entry, "IT")
    assert (await dialog.submit()).reason == "device_changed"
    assert not repair(rig)


async def test_a_synchronizer_must_stay_switched_on(desk, rig):
    await rig.add_line([synchronizer()], data={"it": {"first_contact": PASSED}})
    dialog = await (await from_the_menu(desk)).submit()
    answers = panel(rig)
    rig.simulated("it").powered = False
    await rig.until("it", "connected", "off")
    assert "must be switched on" in (await dialog.submit(**answers)).text
    assert dialog.shown == answers
    assert stored(rig)["first_contact"] == PASSED


async def test_a_result_stays_until_the_address_changes(desk, rig):
    entry = await rig.add_line([SWITCH], data={"it": {"first_contact": PASSED}}, settle=0)
    dialog = await desk.change_device(entry, entry.subentries["IT"])
    assert (await dialog.submit(name="New", access="operate")).reason == "reconfigure_successful"
    assert stored(rig) == {"address": 1, "access": "operate", "first_contact": PASSED}

    open_check = await from_the_menu(desk)
    rig.simulated("it").address = 5
    dialog = await (await from_the_menu(desk, address="5")).submit()
    assert dialog.step == "first_contact"
    assert not profile_of(stored(rig)).passed
    assert repair(rig)
    assert (await open_check.submit()).reason == "device_changed"
    await rig.hass.async_block_till_done()
