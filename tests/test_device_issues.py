"""The repairs for a device that has not been checked, and for readings that we doubt."""

import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.markdown import as_text
from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.models.modbus import RefusedError
from tests.rig import subentry

SWITCH = Entry("it", "y702", 1)


def repairs(rig):
    issues = ir.async_get(rig.hass).issues.values()
    return {each.translation_key: each for each in issues if each.domain == DOMAIN}


def change(rig, title=None, **data):
    device = rig.entry.subentries["IT"]
    rig.hass.config_entries.async_update_subentry(
        rig.entry, device, title=title or device.title, data={**device.data, **data}
    )


async def test_the_check_is_asked_of_a_real_device_that_may_be_commanded(rig):
    await rig.add_line([SWITCH], data={"it": {"access": "monitor"}}, settle=0)
    simulated = MockConfigEntry(
        domain=DOMAIN,
        data={"type": "simulated"},
        subentries_data=[subentry(Entry("other", "y702", 1))],
    )
    await rig.hass.config_entries.async_add(simulated)
    assert not repairs(rig)
    await rig.hass.config_entries.async_remove(simulated.entry_id)

    change(rig, "*A* <b>", access="operate")
    issue = repairs(rig)["first_contact"]
    assert issue.is_fixable
    assert issue.translation_placeholders == {"name": "*A* <b>", "device": r"\*A\* \<b\>"}
    ir.async_ignore_issue(rig.hass, DOMAIN, issue.issue_id, True)
    await rig.reload(settle=0)
    assert repairs(rig)["first_contact"].dismissed_version

    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    change(rig, access="monitor")
    assert not repairs(rig)
    change(rig, access="automate")
    assert repairs(rig)
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    assert not repairs(rig)


async def test_a_disabled_device_or_line_has_no_repair(rig):
    entry = await rig.add_line([SWITCH], settle=0)
    registry = dr.async_get(rig.hass)
    devices = dr.async_entries_for_config_entry(registry, entry.entry_id)
    (device,) = (each for each in devices if (DOMAIN, "IT") in each.identifiers)
    for disabler, expected in ((dr.DeviceEntryDisabler.USER, []), (None, ["first_contact"])):
        registry.async_update_device(device.id, disabled_by=disabler)
        await asyncio.sleep(6)
        assert list(repairs(rig)) == expected
    await rig.hass.config_entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    assert not repairs(rig)


async def test_a_pass_does_not_hold_for_another_protocol(rig):
    check = {"variants": [], "protocol": "vendor"}
    data = {"it": {"protocol": "auto", "first_contact": check}}
    await rig.add_line([Entry("it", "dzzb5", 100, "modbus", unit=1)], data=data, settle=0)
    assert not repairs(rig)
    await asyncio.sleep(6)
    assert list(repairs(rig)) == ["first_contact"]


async def test_a_doubt_is_named_and_stays_while_the_synchronizer_is_off(rig):
    entry = Entry("it", "dzzb5", 100, "modbus", unit=1, variants=("voltages_swapped",))
    await rig.add_line([entry], data={"it": {"access": "monitor"}}, settle=0)
    rig.plant.grid.pin(voltage=100.0)
    rig.plant.unit_1.stand_still()
    await asyncio.sleep(12)
    assert not repairs(rig)
    await asyncio.sleep(10)
    ((key, issue),) = repairs(rig).items()
    assert key == "reading_sides_crossed"
    assert issue.translation_placeholders == {
        "name": "It",
        "device": "It",
        "values": "System frequency, Incoming frequency, System voltage, Incoming voltage",
        "figures": "0.0 V, 50.00 Hz / 100.0 V, 0.00 Hz",
    }

    ir.async_ignore_issue(rig.hass, DOMAIN, issue.issue_id, True)
    rig.simulated("it").powered = False
    await rig.reload(settle=30)
    assert repairs(rig)[key].dismissed_version

    rig.simulated("it").voltages_swapped = False
    rig.simulated("it").powered = True
    await asyncio.sleep(16)
    assert not repairs(rig)


async def test_a_busy_device_is_reported_as_nothing_else(rig):
    await rig.add_line([SWITCH], data={"it": {"access": "monitor"}}, settle=0)

    def busy(*_):
        raise RefusedError(6)

    rig.simulated("it")._serve = busy
    await asyncio.sleep(200)
    ((key, issue),) = repairs(rig).items()
    assert (key, issue.translation_placeholders["figures"]) == ("reading_device_busy", "06")
    rig.simulated("it").powered = False
    await asyncio.sleep(20)
    assert not repairs(rig)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("No. 1 DZZB-5 (左岸)", "No. 1 DZZB-5 (左岸)"),
        ("![a](http://x)\n# `b`", r"!\[a\](http\://x) \# \`b\`"),
        ("www.example.org &lt; a_b\\", r"www\.example.org \&lt; a\_b\\"),
    ],
)
def test_a_name_is_not_markdown(name, text):
    assert as_text(name) == text
