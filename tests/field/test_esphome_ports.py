"""An ESPHome device has several serial ports, and each has several spellings."""

import asyncio

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.bus.errors import LinkError
from custom_components.powerhouse.bus.opening import open_link
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.bus.urls import hide_secrets, restore_secrets
from custom_components.powerhouse.configuration import places
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.same_port import async_is_same
from custom_components.powerhouse.simulator import Entry

from ..bus.far_ends import serve
from ..flows.dialog import Desk
from ..rig import subentry


async def test_which_urls_are_one_port(rig):
    async with serve("esphome") as server:
        data = {"host": "127.0.0.1", "port": server.port, "device_name": "hall"}
        MockConfigEntry(domain="esphome", entry_id="A1", data=data).add_to_hass(rig.hass)
        own, hass = f"esphome://127.0.0.1:{server.port}", "esphome-hass://esphome"
        for one, other, is_same in (
            (f"{own}/0", f"{own}/1", False),
            (f"{own}/?port_name=Unit+1", f"{own}/?port_name=Unit+2", False),
            (f"{own}/0", f"{own}/?port_name=Unit+2", False),
            (f"{own}/1", f"{own}/?port_name=Unit+2", True),
            (f"{own}/1", f"esphome://LOCALHOST:{server.port}?password=x&port_name=1", True),
            (f"{own}/Unit%201", f"{own}/1?port_name=Unit+1", True),
            (f"{own}/0", f"{own}/?port_usb_vid=0x403", False),
            ("esphome://127.0.0.1/0", "esphome://127.0.0.1:6053/0", True),
            (f"{own}/0", "esphome://127.0.0.1/0", False),
            (f"{hass}/A1?port_name=Unit+1", f"{hass}/A1?port_name=Unit+2", False),
            (f"{hass}/A1?port_name=Unit+1", f"{hass}/B2?port_name=Unit+1", False),
            (f"{hass}/A1?port_name=Unit+1", f"{hass}/A1?port_name=Unit%201", True),
            (f"{hass}/A1?port_udev_id=usb-a", f"{hass}/A1?port_udev_id=usb-b", False),
            (f"{hass}/A1?port_udev_id=usb-a", f"{hass}/A1?port_udev_id=usb-a", True),
            (f"{hass}/A1?port_name=Unit+1", f"{own}/0", True),
            (f"{hass}/A1?port_name=Unit+1", f"{own}/1", False),
            (f"{hass}/A1?port_name=Unit+1", f"esphome://hall.local:{server.port}/Unit%201", True),
            (f"{hass}/B2?port_name=Unit+1", f"{own}/0", False),
        ):
            for first, second in ((one, other), (other, one)):
                found = await async_is_same(rig.hass, {"device": first}, {"device": second})
                assert found is is_same, (first, second)


async def test_a_second_port_is_added_beside_a_line_of_the_first_release(rig):
    desk = Desk(rig)
    async with serve("esphome") as server:
        own = f"esphome://127.0.0.1:{server.port}/"
        data = server.data | {"type": "serial", "device": f"{own}?port_name=Unit+1&password=s3cret"}
        old = MockConfigEntry(domain=DOMAIN, title=own, data=data)
        old.add_to_hass(rig.hass)
        dialog = await (await desk.new_line("serial")).submit(device=f"{own}0")
        assert dialog.errors == {"base": "port_taken"}
        await dialog.submit(device=f"{own}?port_name=Unit+3")
        assert dialog.errors == {"base": "cannot_open"}
        assert "Unit 2" in dialog.text
        new = await desk.line("serial", device=f"{own}?password=s3cret&port_name=Unit 2")
        assert new.title == f"{own} (Unit 2)"
        assert [each.runtime_data.line.up for each in (old, new)] == [True, True]

        dialog = await desk.change_line(old)
        assert "s3cret" not in dialog.shown["device"]
        await dialog.submit(**dialog.shown | {"baudrate": "4800"})
        assert (old.title, old.data) == (f"{own} (Unit 1)", data | {"baudrate": 4800})
        await asyncio.sleep(1)
        for each in (old, new):
            await desk.entries.async_unload(each.entry_id)


async def test_the_shared_form_lists_the_ports_for_a_wrong_name(rig):
    async with serve("esphome") as server:
        dialog = await Desk(rig).new_line("modbus", "modbus_serial")
        await dialog.submit(device=f"esphome://127.0.0.1:{server.port}/?port_name=Unit+3")
        assert dialog.errors == {"base": "cannot_open"}
        assert "Unit 2" in dialog.text


def test_a_lockout_stays_with_the_port_however_it_is_spelled():
    def of(url):
        entry = MockConfigEntry(
            data={"device": url}, subentries_data=[subentry(Entry("it", "y702", 1))]
        )
        return places(entry, entry.subentries["IT"])

    assert of("esphome://hall/A") & of("esphome://Hall:6053/?key=k&port_name=A")
    assert not of("esphome://hall/?port_name=A") & of("esphome://hall/?port_name=B")


def test_hidden_secrets_come_back_unless_they_were_typed_anew():
    url = "other://me:s3cret@hall/?key=a%2Bb=&password=old"
    assert (shown := hide_secrets(url)) == "other://***@hall/?key=***&password=***"
    assert restore_secrets(shown, url) == url
    assert restore_secrets(shown[:-3] + "new", url) == url.replace("old", "new")


@pytest.mark.parametrize(
    "url",
    ["esphome:///?key=s3cret", "socket://me:s3cret@127.0.0.1", "nonsense://a?password=s3cret"],
)
async def test_an_error_never_quotes_a_key(url):
    with pytest.raises(LinkError) as caught:
        await open_link(LineSettings(url), asyncio.Protocol())
    assert "s3cret" not in f"{caught.value} {caught.value.detail} {caught.value.__cause__}"
