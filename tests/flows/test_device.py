import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er

from custom_components.powerhouse.devices.frames import with_crc
from custom_components.powerhouse.simulator import Entry, Faults
from custom_components.powerhouse.simulator.wire import replace

from ..bus.far_ends import until
from ..discovery.bench import other_master
from ..network import one_client
from ..rig import Y702
from .dialog import commanded, connected, sent

SWITCH = Entry("switch", "y702", 1)
SPEED = Entry("speed", "nhr3800", 2)
DIRECT = Entry("ptq", "ptq2000c", 7, "direct")


@pytest.mark.parametrize(
    ("model", "protocol", "chosen", "texts"),
    [
        ("y702", None, None, ["Y-702 (Modbus RTU)", "Normal source, phase A: 2"]),
        ("nhr3800", None, None, ["NHR-3800 (Modbus RTU)", "Frequency: 49.30 Hz"]),
        ("dzzb5", "vendor", "auto", ["DZZB-5 (protocol I,", "Incoming frequency: 49.30 Hz"]),
        ("dzzb5", "modbus", "auto", ["DZZB-5 (protocol II,", "System voltage: 10"]),
        ("ptq2000c", "rtu", "rtu", ["PTQ2000C (PTX-1R, RTU)", "System frequency: 50.00 Hz"]),
        ("ptq2000c", "ascii", "ascii", ["PTQ2000C (PTX-1R, ASCII)", "System frequency"]),
        ("ptq2000c", "direct", "direct", ["PTQ2000C (direct)", "System frequency"]),
    ],
)
async def test_a_device_is_tried_and_says_what_it_reads(desk, model, protocol, chosen, texts):
    station = await desk.station(Entry("it", model, 12, protocol, unit=1))
    entry = await desk.gateway(station)
    extra = {"protocol": chosen} if chosen else {}
    dialog = await desk.try_device(entry, model, name=" Unit  1 ", address=" １２", **extra)
    assert dialog.step == "found"
    assert all(text in dialog.text for text in texts), dialog.text
    assert not commanded(station)
    assert not station.wire.collisions
    await dialog.submit()
    (subentry,) = entry.subentries.values()
    assert (subentry.subentry_type, subentry.title) == (model, "Unit 1")
    assert subentry.data == {"address": 12, "access": "monitor", **extra}
    await desk.hass.async_block_till_done()


async def test_trying_leaves_the_other_devices_watched(desk):
    station = await desk.station(SWITCH, SPEED)
    entry = await desk.gateway(station)
    await desk.device(entry, "y702")
    readings = []
    (switch,) = entry.runtime_data.devices.values()
    switch.subscribe(readings.append)
    assert (await desk.try_device(entry, "dzzb5")).step == "silent"
    dialog = await desk.try_device(entry, "nhr3800", address=2)
    assert dialog.step == "found"
    assert readings
    assert all(reading.connected for reading in readings)
    await dialog.submit()
    await asyncio.sleep(3)
    assert connected(entry) == [True, True]


@pytest.mark.parametrize(
    ("faults", "texts"),
    [
        (Faults(cable_pulled=True), ["Nothing was heard", "switched off", "Wiring", "baud rate"]),
        (Faults(modbus_tcp=True), ["Modbus TCP mode"]),
        (Faults(cable_pulled=True, echo=True), ["Only the echo"]),
        (Faults(flip_rate=1), ["Garbage came back"]),
        (Faults(garbage=500), ["Garbage arrives without being asked for"]),
    ],
)
async def test_a_silent_device_can_be_added_anyway(desk, faults, texts):
    station = await desk.station(SWITCH, faults=faults)
    entry = await desk.gateway(station)
    dialog = await desk.try_device(entry, "y702")
    assert dialog.step == "silent"
    assert all(text in dialog.text for text in texts), dialog.text
    assert bool(sent(station)) != bool(faults.garbage or faults.modbus_tcp)
    assert (await dialog.submit()).created
    faults.clear()
    await asyncio.sleep(4)
    assert connected(entry) == [True]


async def test_a_silent_device_can_be_tried_again_or_corrected(desk, tmp_path):
    station = await desk.station(Entry("sync", "dzzb5", 100, options={"powered": False}))
    entry = await desk.serial(station, tmp_path / "port")
    dialog = await desk.try_device(entry, "dzzb5", name="Mine", address="99")
    assert "normal for a synchronizer" in dialog.text
    assert "Modbus TCP" not in dialog.text
    await dialog.submit(next="edit")
    assert (dialog.shown["name"], dialog.shown["address"]) == ("Mine", "99")
    assert (await dialog.submit(address="64H")).step == "silent"
    station.devices["sync"].powered = True
    assert (await dialog.submit(next="retry")).step == "found"


async def test_a_line_that_is_down_is_named_as_the_cause(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    await station.stop()
    dialog = await desk.try_device(entry, "y702")
    assert dialog.step == "silent"
    assert "refuses the connection" in dialog.text


async def test_a_device_is_tried_on_a_disabled_line(desk):
    entry = await desk.gateway(await desk.station(SWITCH))
    await desk.entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    assert (await desk.try_device(entry, "y702")).step == "found"


@pytest.mark.parametrize(
    ("there", "model", "answers", "named"),
    [
        (Entry("it", "nhr3800", 1), "y702", {}, "NHR-3800"),
        (SWITCH, "nhr3800", {}, "Y-702"),
        (Entry("it", "dzzb5", 1, "modbus"), "y702", {}, "protocol II"),
        (Entry("it", "dzzb5", 1, "modbus"), "dzzb5", {"protocol": "vendor"}, "protocol II"),
        (Entry("it", "ptq2000c", 1, "ascii"), "ptq2000c", {"protocol": "direct"}, "ASCII"),
        # The NHR-3800's own first poll would start this one's channel 1.
        (Entry("it", "ptq2000c", 1, options={"crc_high_first": False}), "nhr3800", {}, "PTQ2000C"),
    ],
)
async def test_another_model_is_named(desk, there, model, answers, named):
    station = await desk.station(there)
    dialog = await desk.try_device(await desk.gateway(station), model, address=1, **answers)
    assert dialog.errors == {"base": "other_model"}
    assert named in dialog.text
    assert not commanded(station)


async def test_a_device_of_no_known_model_is_refused(desk):
    station = await desk.station(SWITCH)
    station.wire.faults.once(replace(with_crc(b"\x01\x83\x02")), request=b"\x01\x03", times=999)
    dialog = await desk.try_device(await desk.gateway(station), "y702")
    assert dialog.errors == {"base": "stranger"}


@pytest.mark.parametrize(
    ("model", "answers", "baudrate"),
    [
        ("y702", {}, 9600),
        ("ptq2000c", {"address": 7, "protocol": "rtu"}, 9600),
        ("ptq2000c", {"address": 1, "protocol": "direct"}, 9600),
        ("ptq2000c", {"address": 7, "protocol": "direct"}, 2400),
    ],
)
async def test_nothing_is_sent_over_a_ptq(desk, tmp_path, model, answers, baudrate):
    station = await desk.station(DIRECT, baudrate=baudrate)
    dialog = await desk.try_device(await desk.serial(station, tmp_path / "port"), model, **answers)
    assert dialog.errors == {"base": "heard_ptq"}
    assert f"device number 7 is the master of this line, at {baudrate} baud" in dialog.text
    assert not sent(station)


async def test_nothing_is_sent_over_another_master(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    with other_master(station):
        dialog = await desk.try_device(entry, "y702")
    assert dialog.errors == {"base": "heard_master"}
    assert not sent(station)


async def test_the_user_can_overrule_a_trial_for_the_device_that_it_tried(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    with other_master(station):
        dialog = await desk.try_device(entry, "y702")
        await dialog.submit(address="2", save_anyway=True)
        assert dialog.errors == {"base": "heard_master"}
        assert (await dialog.submit(address="2", save_anyway=True)).created


@pytest.mark.parametrize(
    ("model", "answers", "errors", "text"),
    [
        ("nhr3800", {"address": "1"}, {"address": "address_taken"}, "“Y-702”"),
        ("y702", {"address": "33"}, {"address": "bad_address"}, "1 to 32"),
        ("ptq2000c", {"address": "0"}, {"address": "bad_address"}, "1 to 99"),
        (
            "ptq2000c",
            {"address": "0", "protocol": "direct"},
            {"base": "master_needs_line"},
            "Y-702",
        ),
        ("dzzb5", {"name": " "}, {"name": "required"}, "empty"),
        ("dzzb5", {"unit": "x" * 101}, {"unit": "too_long"}, "100"),
        ("dzzb5", {"system_pt_ratio": "10kV"}, {"system_pt_ratio": "bad_ratio"}, "10kV/100V"),
        (
            "ptq2000c",
            {"channels": {"name_3": "x" * 101}},
            {"base": "channel_too_long"},
            "Channel 3",
        ),
        ("ptq2000c", {"channels": {"system_pt_ratio_8": "0"}}, {"base": "channel_bad_ratio"}, "8"),
    ],
)
async def test_a_device_is_refused_with_the_cause(desk, model, answers, errors, text):
    entry = await desk.gateway(await desk.station(SWITCH))
    await desk.device(entry, "y702")
    dialog = await desk.try_device(entry, model, **answers)
    assert dialog.errors == errors
    assert text in dialog.text
    assert answers.items() <= dialog.shown.items()


async def test_a_direct_line_takes_no_second_device(desk):
    entry = await desk.gateway(await desk.station())
    await desk.entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    await desk.device(entry, "ptq2000c", protocol="direct", address=0)
    assert (await desk.try_device(entry, "y702")).errors == {"base": "line_has_master"}


async def test_a_model_must_be_able_to_run_at_the_lines_speed(desk):
    entry = await desk.gateway(await desk.station(), baudrate=19200)
    assert (await desk.try_device(entry, "y702")).errors == {"base": "wrong_baudrate"}


async def test_two_windows_cannot_add_one_address(desk):
    entry = await desk.gateway(await desk.station(SWITCH))
    first, second = [await desk.try_device(entry, "y702") for _ in range(2)]
    assert (await first.submit()).created
    assert (await second.submit()).errors == {"address": "address_taken"}
    await desk.hass.async_block_till_done()


async def test_a_shared_line_carries_standard_modbus_only(desk):
    station = await desk.station(SWITCH, SPEED)
    entry = await desk.modbus_tcp(station)
    dialog = await desk.new_device(entry, "dzzb5")
    assert dialog.reason == "not_modbus"
    assert "DZZB-5 does not speak standard Modbus" in dialog.text
    await desk.device(entry, "y702")
    assert "Speed: " in (await desk.try_device(entry, "nhr3800", address=2)).text
    assert "NHR-3800" in (await desk.try_device(entry, "y702", address=2)).text
    assert "is transparent" in (await desk.try_device(entry, "nhr3800", address=3)).text
    assert connected(entry) == [True]


async def test_everything_optional_is_stored_shown_again_and_can_be_cleared(desk):
    station = await desk.station(Entry("ptq", "ptq2000c", 1))
    entry = await desk.gateway(station)
    stays, leaves = [await desk.rig.user(name, "system-users") for name in ("Day", "Night")]
    subentry = await desk.device(
        entry,
        "ptq2000c",
        access="operate",
        operators=[stays.id, leaves.id],
        permissives=["input_boolean.permit"],
        unit=" Unit 1",
        system_pt_ratio="10kV/100V",
        incoming_pt_ratio=63,
        channels={"name_2": "Tie line ", "system_pt_ratio_2": "35000/100", "name_3": " "},
    )
    stored = {
        "address": 1,
        "protocol": "rtu",
        "access": "operate",
        "operators": [stays.id, leaves.id],
        "permissives": ["input_boolean.permit"],
        "unit": "Unit 1",
        "system_pt_ratio": 100.0,
        "incoming_pt_ratio": 63.0,
        "channels": {"2": {"name": "Tie line", "system_pt_ratio": 350.0}},
    }
    assert subentry.data == stored
    await desk.hass.auth.async_remove_user(leaves)
    dialog = await desk.change_device(entry, subentry)
    await dialog.submit(**dialog.shown | {"name": "Renamed"})
    assert (subentry.title, subentry.data) == ("Renamed", stored | {"operators": [stays.id]})
    await (await desk.change_device(entry, subentry)).submit(channels={})
    assert subentry.data == {"address": 1, "protocol": "rtu", "access": "operate"}
    await desk.hass.async_block_till_done()


async def test_a_device_moves_with_its_entities(desk):
    station = await desk.station(SWITCH)
    entry = await desk.gateway(station)
    subentry = await desk.device(entry, "y702")
    entities = {each.entity_id: each.id for each in er.async_get(desk.hass).entities.values()}
    station.devices["switch"].address = 5
    await asyncio.sleep(5)
    dialog = await (await desk.change_device(entry, subentry)).submit(address="5")
    assert dialog.step == "found"
    assert (await dialog.submit()).reason == "reconfigure_successful"
    await asyncio.sleep(3)
    assert connected(entry) == [True]
    assert {e.entity_id: e.id for e in er.async_get(desk.hass).entities.values()} == entities


async def test_a_polled_address_is_judged_by_its_own_reading(desk):
    entry = await desk.gateway(await desk.station(Entry("sync", "dzzb5", 100, unit=1)))
    subentry = await desk.device(entry, "dzzb5")
    await asyncio.sleep(3)
    dialog = await (await desk.change_device(entry, subentry)).submit(protocol="modbus")
    assert dialog.errors == {"base": "other_model"}
    assert "49.30 Hz" in (await dialog.submit(protocol="vendor")).text


async def test_a_command_in_flight_is_not_cut_off(desk, rig):
    entry = await rig.add_line([Entry(Y702, "y702", 1)])
    await rig.set(Y702, "armed", True)
    rig.simulated(Y702).show_delay = 3
    command = asyncio.create_task(rig.set(Y702, "automatic", False))
    await asyncio.sleep(1)
    assert (await desk.scan(entry)).reason == "command_running"
    await command
    assert rig.state(Y702, "automatic") == "off"


@pytest.mark.parametrize("second", ["refused", "ignored"])
async def test_a_shared_lines_devices_are_added_through_a_gateway_for_one_client(desk, second):
    station = await desk.station(SWITCH, SPEED)
    station.wire.faults.modbus_tcp = True
    async with one_client(station.port, second, 3) as gateway:
        entry = await desk.line("modbus", "modbus_tcp", host="127.0.0.1", port=gateway.port)
        for model, address in (("y702", 1), ("nhr3800", 2)):
            dialog = await desk.try_device(entry, model, address=address)
            assert dialog.step == "found", dialog.text
            await dialog.submit()
            await asyncio.sleep(0.1)
        await until(lambda: connected(entry) == [True, True], 15)
        await desk.entries.async_unload(entry.entry_id)
