import asyncio

from homeassistant.data_entry_flow import EVENT_DATA_ENTRY_FLOW_PROGRESS_UPDATE
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.powerhouse.devices.frames import with_crc
from custom_components.powerhouse.simulator import ROSTER, Entry
from custom_components.powerhouse.simulator.wire import replace

from ..discovery.bench import other_master
from .dialog import commanded, connected, sent

SWITCH = Entry("switch", "y702", 1)
FAST = Entry("speed", "nhr3800", 2, options={"baudrate": 19200})


def stored(entry):
    return {(each.subentry_type, *each.data.values()) for each in entry.subentries.values()}


async def test_a_whole_station_is_found_and_added(desk):
    station = await desk.station(*ROSTER)
    entry = await desk.gateway(station)
    events = async_capture_events(desk.hass, EVENT_DATA_ENTRY_FLOW_PROGRESS_UPDATE)
    began = desk.hass.loop.time()
    dialog = await desk.scan(entry)
    assert desk.hass.loop.time() - began < 20
    shares = [event.data["progress"] for event in events]
    assert shares == sorted(shares)
    assert len(shares) > 20
    assert 0.9 < shares[-1] <= 1
    assert "PTQ2000C (PTX-1R, RTU) at address 4" in dialog.offered.values()
    assert (await dialog.submit()).text == "Devices added: 5."
    assert stored(entry) == {
        ("y702", 1, "monitor"),
        ("nhr3800", 2, "monitor"),
        ("nhr3800", 3, "monitor"),
        ("ptq2000c", 4, "monitor", "rtu"),
        ("dzzb5", 100, "monitor", "vendor"),
    }
    await asyncio.sleep(5)
    assert connected(entry) == [True] * 5
    dialog = await desk.scan(entry)
    assert dialog.step == "nothing"
    assert "Already added: Y-702" in dialog.text
    await asyncio.sleep(5)
    assert connected(entry) == [True] * 5
    assert not commanded(station)


async def test_the_line_is_corrected_to_what_was_found(desk, tmp_path):
    station = await desk.station(FAST)
    entry = await desk.serial(station, tmp_path / "port")
    await desk.device(entry, "nhr3800", address=2)
    dialog = await desk.scan(entry)
    assert list(dialog.offered.values()) == ["NHR-3800 (Modbus RTU) at address 2 · 19200 8N1"]
    assert (await dialog.submit(devices=[])).errors == {"base": "none_chosen"}
    assert "now runs at 19200 baud, 8N1" in (await dialog.submit()).text
    await asyncio.sleep(3)
    assert connected(entry) == [True]


async def test_a_line_has_one_speed(desk, tmp_path):
    station = await desk.station(SWITCH, FAST)
    entry = await desk.serial(station, tmp_path / "port", baudrate=19200)
    dialog = await desk.scan(entry)
    fast, slow = dialog.offered
    assert dialog.shown["devices"] == [fast]
    assert (await dialog.submit(devices=[fast, slow])).errors == {"base": "mixed_settings"}
    assert (await dialog.submit(devices=[fast])).reason == "devices_added"
    await asyncio.sleep(1)
    dialog = await (await desk.scan(entry)).submit()
    assert dialog.errors == {"base": "would_cut_off"}
    assert (entry.data["baudrate"], len(entry.subentries)) == (19200, 1)


async def test_what_was_found_must_fit_with_what_is_there(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    station.wire.faults.cable_pulled = True
    await desk.device(entry, "dzzb5", address=1)
    station.wire.faults.clear()
    assert (await (await desk.scan(entry)).submit()).errors == {"base": "address_taken"}


async def test_a_ptq_is_found_by_listening_alone(desk, tmp_path):
    station = await desk.station(Entry("ptq", "ptq2000c", 0, "direct"), baudrate=2400)
    entry = await desk.serial(station, tmp_path / "port")
    dialog = await desk.scan(entry)
    assert not sent(station)
    assert "further" not in dialog.shown
    await desk.entries.async_unload(entry.entry_id)
    assert (await dialog.submit()).reason == "line_corrected"
    assert stored(entry) == {("ptq2000c", 0, "monitor", "direct")}
    assert entry.data["baudrate"] == 2400


async def test_searching_further(desk):
    station = await desk.station(Entry("far", "nhr3800", 200), SWITCH)
    station.devices["switch"].powered = False
    entry = await desk.gateway(station)
    dialog = await desk.scan(entry)
    assert "Nothing was heard" in dialog.text
    assert dialog.result["menu_options"] == ["thorough", "quick", "manual"]
    station.devices["switch"].powered = True
    await (await dialog.choose("quick")).wait()
    assert len(dialog.offered) == 1
    await (await dialog.submit(further=True)).wait()
    assert "further" not in dialog.shown
    await dialog.submit()
    assert stored(entry) == {("y702", 1, "monitor"), ("nhr3800", 200, "monitor")}
    await desk.hass.async_block_till_done()


async def test_what_else_answers_is_mentioned(desk):
    station = await desk.station(SWITCH, Entry("a", "y702", 5), Entry("b", "nhr3800", 5))
    station.wire.faults.once(replace(with_crc(b"\x01\x83\x02")), request=b"\x01\x03", times=999)
    dialog = await desk.scan(await desk.gateway(station))
    assert "of another kind answers at: 1" in dialog.text
    assert "two devices share one" in dialog.text


async def test_another_master_stops_the_scan(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    with other_master(station):
        dialog = await desk.scan(entry)
    assert "Another master" in dialog.text
    assert dialog.result["menu_options"] == ["quick", "manual"]
    assert not sent(station)


async def test_a_line_that_goes_away_ends_the_scan(desk):
    station = await desk.station()
    dialog = await desk.start_scan(await desk.gateway(station))
    await asyncio.sleep(9)
    await station.stop()
    assert "closed the connection" in (await dialog.wait()).text


async def test_cancelling_gives_the_line_back(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    await desk.device(entry, "y702")
    dialog = await desk.start_scan(entry)
    await asyncio.sleep(4)
    assert connected(entry) == [False]
    assert (await desk.start_scan(entry)).reason == "scan_running"
    assert (await desk.try_device(entry, "dzzb5")).errors == {"base": "scan_running"}
    dialog.close()
    station.wire.log.clear()
    await asyncio.sleep(5)
    assert connected(entry) == [True]
    assert {frame[0] for frame in sent(station)} == {1}
    assert len(station.wire.adapters.connections) == 1


async def test_unloading_the_line_ends_the_scan(desk):
    station = await desk.station()
    entry = await desk.gateway(station)
    dialog = await desk.start_scan(entry)
    await asyncio.sleep(4)
    await desk.entries.async_remove(entry.entry_id)
    assert (await dialog.wait()).reason == "interrupted"
    assert not station.wire.adapters.connections


async def test_a_shared_line_is_scanned_without_stopping_it(desk):
    station = await desk.station(
        SWITCH,
        Entry("speed", "nhr3800", 10),
        Entry("more", "y702", 2, variants=("ignores_bad_requests",)),
        Entry("busy", "y702", 5, variants=("busy",)),
    )
    entry = await desk.modbus_tcp(station)
    await desk.device(entry, "y702")
    began = desk.hass.loop.time()
    dialog = await desk.scan(entry)
    assert desk.hass.loop.time() - began < 20
    assert connected(entry) == [True]
    assert "address 5 answers “busy”" in dialog.text
    await dialog.submit()
    assert stored(entry) == {
        ("y702", 1, "monitor"),
        ("y702", 2, "monitor"),
        ("nhr3800", 10, "monitor"),
    }
    await asyncio.sleep(10)
    assert connected(entry) == [True] * 3


async def test_a_busy_device_is_not_called_another_model(desk):
    entry = await desk.gateway(await desk.station(Entry("busy", "y702", 1, variants=("busy",))))
    dialog = await (await desk.new_device(entry, "scan")).choose("manual")
    await dialog.submit(model="y702")
    assert (await dialog.submit(name="Station service")).step == "silent"
    assert "address 1 answers “busy”" in dialog.text


async def test_a_device_is_added_by_hand_from_the_same_dialog(desk):
    entry = await desk.gateway(await desk.station(SWITCH))
    dialog = await (await desk.new_device(entry, "scan")).choose("manual")
    await dialog.submit(model="y702")
    assert (await dialog.submit(name="Station service")).step == "found"
    assert (await dialog.submit()).reason == "device_added"
    assert stored(entry) == {("y702", 1, "monitor")}
    await desk.hass.async_block_till_done()
