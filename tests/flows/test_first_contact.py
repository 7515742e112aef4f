"""The first-contact check, from the device's menu and from its repair."""

import asyncio

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.configuration import profile_of
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.first_contact import Profile
from custom_components.powerhouse.flows import samples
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
        item.key: ("on" if value != item.is_problem else "off") if item.unit is None else str(value)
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
        ({"system_voltage": "-100"}, {"system_voltage": "panel_negative"}),
        ({"options": ["phase_voltage"]}, {"options": "not_phase_voltage"}),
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

    assert (await dialog.submit(**AT_REST)).step == "variants"
    assert "| System voltage | 100 V | 0 V (dead) | **100 V** |" in dialog.text
    assert (await dialog.choose("agreed")).step == "ratios"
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
    answers = AT_REST | {"system_voltage": "57.7"}
    assert "you have not selected it" in (await dialog.submit(**answers)).text
    await dialog.choose("panel")
    answers["options"] = ["phase_voltage", "writes_wait"]
    await (await dialog.submit(**answers)).choose("agreed")
    assert "phase-to-earth" in dialog.text
    assert "PT ratio: 105" in (await dialog.submit(system_primary_voltage="10.5 kV")).text
    assert (await dialog.submit()).reason == "reconfigure_successful"

    dialog = await (await from_the_menu(desk)).submit()
    assert dialog.shown == {"options": answers["options"]}
    assert not repair(rig)
    await dialog.submit(**answers | {"in_service": "on"})
    assert "pass is withdrawn" in dialog.text
    assert repair(rig)
    await dialog.submit(**answers | {"options": ["phase_voltage"]})
    assert "no longer assume:**\n\n- A written setting" in dialog.text
    await dialog.choose("panel")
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
    mistake = {next(iter(answers)): "20"}
    assert (await dialog.submit(**answers | mistake)).errors == {"base": "panel_differs"}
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
    registry, registered = dr.async_get(rig.hass), rig.device_id("it")
    registry.async_update_device(registered, disabled_by=dr.DeviceEntryDisabler.USER)
    await asyncio.sleep(1)
    assert (await dialog.submit()).errors == {"base": "device_disabled"}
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
    assert profile_of(stored(rig)) == Profile()
    assert repair(rig)
    assert (await open_check.submit()).reason == "device_changed"
    await rig.hass.async_block_till_done()


async def test_reconfiguring_never_goes_back_to_misreading(desk, rig):
    variants = frozenset({"voltages_swapped", "frequencies_swapped"})
    check = PASSED | {"variants": sorted(variants), "protocol": "vendor"}
    entry = Entry("it", "dzzb5", 100, "vendor", unit=1, variants=("sides_swapped",))
    await rig.add_line([entry], data={"it": {"protocol": "auto", "first_contact": check}}, settle=0)
    rig.plant.grid.pin(voltage=100.0)
    rig.plant.unit_1.stand_still()
    await (await from_the_menu(desk, protocol="vendor")).submit()
    assert profile_of(stored(rig)) == Profile(True, variants, "vendor")

    rig.simulated("it").address = 101
    dialog = await (await from_the_menu(desk, address="101")).submit()
    await rig.until("it", "system_voltage", "100.0")
    assert rig.device("it").reading.flag("readings_proven") is False
    assert repair(rig)
    assert (await (await dialog.submit()).submit(**AT_REST)).step == "ratios"
    await dialog.submit()
    assert profile_of(stored(rig)) == Profile(True, variants, "vendor")
    await rig.hass.async_block_till_done()


async def test_sides_in_the_wrong_boxes_can_be_taken_back(desk, rig):
    await rig.add_line([Entry("it", "dzzb5", 100, "vendor", unit=1)], settle=0)
    rig.plant.grid.pin(voltage=90.0)
    rig.plant.unit_1.stand_still()
    dialog = await (await desk.repair(REPAIR)).submit()
    for volts in (100.0, 110.0):
        rig.plant.grid.pin(voltage=volts)
        await asyncio.sleep(5)
    crossed = AT_REST | {"system_voltage": "0", "system_frequency": "0"}
    crossed |= {"incoming_voltage": "100", "incoming_frequency": "50"}
    await dialog.submit(**crossed)
    assert "| System voltage | 0 V (dead) | 100 V | **0 V (dead)** |" in dialog.text
    assert "first_contact" not in stored(rig)
    assert (await dialog.choose("panel")).shown == crossed
    # The bus had 100 V neither when the form opened nor when it was submitted.
    assert (await dialog.submit(**AT_REST)).step == "ratios"


async def test_a_y702_that_sends_tenths(desk, rig):
    await rig.add_line([Entry("it", "y702", 1, variants=("voltages_in_tenths",))], settle=0)
    service = rig.simulated("it").service
    for source in (service.normal, service.standby):
        source.pin(voltages=(230.0, 230.0, 230.0))
    await asyncio.sleep(2)
    dialog = await (await desk.repair(REPAIR)).submit()
    ours = dialog.result["description_placeholders"]
    assert (ours["normal_voltage_a"], ours["normal_problem"]) == ("2300 V", "healthy")
    answers = panel(rig, normal_voltage_a="230", standby_voltage_a="230", normal_problem="on")
    await dialog.submit(**answers, options=["single_phase"])
    assert dialog.errors == {"options": "not_single_phase"}
    assert (await (await dialog.submit(**answers)).choose("agreed")).step == "passed"
    await rig.until("it", "normal_voltage_a", "230.0")


async def test_a_speed_monitor_keeps_a_scale_that_the_check_cannot_see(desk, rig):
    await rig.add_line(
        [Entry("it", "nhr3800", 2, unit=1, variants=("voltage_in_volts",))], settle=0
    )
    rig.plant.unit_1.pin(frequency=50.0, voltage=100.0)
    await asyncio.sleep(3)
    dialog = await (await desk.repair(REPAIR)).submit()
    answers = {"frequency": "50", "speed_percent": "100"}
    assert "would decide: Voltage." in (await dialog.submit(**answers)).text
    await (await (await dialog.submit(**answers, voltage="100")).choose("agreed")).submit()
    rig.plant.unit_1.pin(frequency=50.0, voltage=0.0)
    await rig.until("it", "voltage", "0.0")
    dialog = await (await from_the_menu(desk)).submit()
    assert (await dialog.submit(**answers, voltage="0")).step == "ratios"
    await dialog.submit()
    assert stored(rig)["first_contact"]["variants"] == ["voltage_in_volts"]
    await rig.hass.async_block_till_done()


@pytest.mark.parametrize(("delay", "count"), [(0, samples.MOST_TAKEN), (0.2, 1)])
async def test_sampling_is_bounded_and_spares_the_line(rig, delay, count):
    async def take():
        await asyncio.sleep(delay)
        return [asyncio.get_running_loop().time()]

    taken = samples.Samples(rig.hass, ["first"], take)
    await asyncio.sleep(2 * samples.MOST_TAKEN * samples.PERIOD)
    first, *later = taken
    assert (first, len(later)) == (["first"], count)
