"""Between the press and the outcome: fresh readings, the journal, the bounds, interruptions."""

import asyncio
import sqlite3
from contextlib import closing, nullcontext

import pytest

from custom_components.powerhouse.bus.link import MUTE_LIMIT
from custom_components.powerhouse.simulator.wire import drop
from custom_components.powerhouse.station.commands import Check
from tests.station.journal.support import slow_disk

from .support import (
    DONE,
    OPERATOR,
    UNCHANGED,
    dzzb5,
    nhr,
    now,
    open_yard,
    ptq,
    until,
    unwritable,
    y702,
)

WRITE = "01 05"


async def test_the_interlock_reads_the_plant_after_the_press(yard):
    await yard.add(y702())
    yard.simulated.automatic = True

    assert await yard.command("close_standby") == "refused not_manual"
    assert not yard.on_wire(WRITE)


async def test_a_cached_setting_does_not_count_as_unchanged(yard):
    await yard.add(dzzb5())
    yard.simulated.lead_time = 0.2

    assert await yard.command("lead_time", 110) == DONE
    assert yard.simulated.lead_time == 0.11


async def test_a_cached_state_does_not_stop_a_stop(yard):
    await yard.add(dzzb5("modbus"))
    yard.simulated.in_service = True

    assert await yard.press("in_service", False) == DONE
    assert yard.simulated.in_service is False


async def test_no_fresh_reading_no_command(yard):
    await yard.add(nhr())
    yard.faults.once(drop(), request=bytes.fromhex("02 03 0A 50"), times=1000)
    began = now()

    assert await yard.command("pole_pairs", 8) == "refused no_fresh_reading"
    assert now() - began == pytest.approx(2, abs=0.01)
    assert yard.taken == []


async def test_the_intent_is_on_disk_before_the_first_byte(yard):
    await yard.add(y702())
    seen = []

    def look():
        if yard.device.last_sent and not seen:
            with closing(sqlite3.connect(yard.journal.path)) as database:
                seen.append(database.execute("SELECT kind, event FROM entries").fetchall())

    yard.device.subscribe_guards(look)
    assert await yard.command("close_standby", by=OPERATOR) == DONE

    assert seen == [[("command", "unknown")]]
    [record] = await yard.records()
    assert (record.event, record.device_id) == ("confirmed", "switch")
    assert record.data["user_id"] == "operator"
    assert record.data["readings"]["standby_voltage_b"] == 223
    assert [(event.type, event.data["cause"]) for event in yard.events] == [("confirmed", "done")]
    assert yard.device.last_sent.outcome == "confirmed"


async def test_the_journal_has_refusals_and_old_and_new_settings(yard):
    await yard.add(nhr())

    await yard.press("pole_pairs", 8)
    await yard.command("pole_pairs", 8)
    await yard.command("pole_pairs", 8)

    assert [
        (each.event, each.data["cause"], each.data.get("old"), each.data["value"])
        for each in await yard.records()
    ] == [
        ("refused", "not_armed", None, 8),
        ("confirmed", "done", 6, 8),
        ("confirmed", "unchanged", 8, 8),
    ]


async def test_what_will_not_be_sent_leaves_no_intent_for_a_kill_to_strand(yard):
    await yard.add(dzzb5("modbus"))
    written = []
    yard.journal.subscribe(lambda entry: written.append(entry.event))

    assert await yard.command("auto_voltage", False) == UNCHANGED
    assert await yard.command("no_voltage_close") == "refused system_not_dead"

    assert len(await yard.records()) == 2
    assert written == ["confirmed", "refused"]


async def test_without_a_journal_only_stops_go(yard):
    await yard.add(dzzb5("modbus", in_service=True))

    with unwritable(yard.journal):
        assert await yard.command("auto_voltage", True) == "refused journal_unwritable"
        assert await yard.press("in_service", False) == DONE
        assert await yard.lock_out() == DONE
        assert await yard.release() == "refused journal_unwritable"

    assert yard.taken == ["in_service"]
    assert yard.device.lockout


@pytest.mark.parametrize("lands", [True, False])
@pytest.mark.parametrize(
    ("key", "value", "ending"),
    [("auto_voltage", True, "refused journal_unwritable"), ("in_service", False, DONE)],
)
async def test_an_intent_that_is_written_late_is_still_one_record(yard, key, value, ending, lands):
    await yard.add(dzzb5("modbus", in_service=True))
    await yard.journal.flush()

    with nullcontext() if lands else unwritable(yard.journal), slow_disk(4):
        assert await yard.command(key, value) == ending
        await asyncio.sleep(5)
    await asyncio.sleep(10)

    assert [f"{each.event} {each.data['cause']}" for each in await yard.records()] == [ending]
    assert len(yard.events) == 1


async def test_a_guard_that_drops_after_the_checks_still_stops_it(yard):
    await yard.add(y702())
    permit = [True]
    about = {"entity": "Permit", "state": "off"}
    yard.device.permissives = lambda: [Check("permissive_off", bool(permit), about)]
    yard.after_checks(permit.clear)

    assert await yard.command("open_both") == "refused permissive_off"
    assert not yard.on_wire(WRITE)
    assert [each.event for each in await yard.records()] == ["refused"]


async def held_back(yard, key, value=None):
    """Begin a command that has passed its interlocks, and let none leave until it is time."""
    reservation = yard.bench.line.reserved()
    checked = asyncio.Event()
    yard.after_checks(lambda: (reservation.__enter__(), checked.set()))
    task = await yard.begin(key, value)
    await checked.wait()
    return task, lambda: reservation.__exit__(None, None, None)


async def test_a_command_that_cannot_leave_in_two_seconds_is_dropped(yard):
    await yard.add(y702())
    began = now()
    task, let_go = await held_back(yard, "open_both")

    assert await task == "refused too_late"
    assert now() - began == pytest.approx(2, abs=0.01)
    let_go()
    await asyncio.sleep(5)
    assert not yard.on_wire(WRITE)


async def test_a_toggle_is_not_sent_once_the_panel_has_been_quicker(tmp_path, socket_enabled):
    # On the real clock, since the warped one stands still while the disk is busy.
    async with open_yard(tmp_path) as yard:
        await yard.add(y702(mode_coil_toggles=True), settle=0)
        await until(lambda: yard.device.reading.flag("automatic") is False)
        with closing(sqlite3.connect(yard.journal.path, isolation_level=None)) as busy_disk:
            busy_disk.execute("BEGIN IMMEDIATE")
            task = await yard.begin("automatic", True)
            await until(lambda: yard.commands.watches[yard.device].open)
            yard.simulated.automatic = True
            await until(lambda: yard.device.reading.flag("automatic"))

        assert await task == UNCHANGED
        assert yard.simulated.automatic is True
        assert not yard.on_wire(WRITE)


@pytest.mark.parametrize("when", ["reading", "checked"])
async def test_a_command_is_never_kept_for_a_reconnect(yard, when):
    await yard.add(y702())
    if when == "checked":
        task, let_go = await held_back(yard, "open_both")
    else:
        task, let_go = await yard.begin("open_both"), lambda: None

    yard.wire.adapters.drop_connections()

    assert await task in {"refused link_down", "refused not_connected"}
    let_go()
    await asyncio.sleep(8)
    assert yard.device.reading.connected
    assert not yard.on_wire(WRITE)


async def test_nor_is_it_kept_while_a_mute_connection_is_renewed(yard):
    # This protocol rests after each lost reply, so the device outlasts its connection.
    await yard.add(dzzb5("modbus"))
    readings = []
    yard.device.subscribe(readings.append)
    yard.wire.adapters.go_half_open()
    await asyncio.sleep(MUTE_LIMIT - 0.3)

    assert await yard.command("auto_voltage", True) == "refused link_down"

    assert all(reading.connected for reading in readings)
    assert yard.taken == []


async def test_a_caller_who_leaves_before_it_is_sent_sends_nothing(yard):
    await yard.add(y702())
    task = await yard.begin("open_both")

    task.cancel()
    await asyncio.sleep(3)

    assert not yard.on_wire(WRITE)
    assert [each.data["cause"] for each in await yard.records()] == ["cancelled"]


async def test_a_caller_who_leaves_cannot_cut_a_sequence_in_half(yard):
    await yard.add(dzzb5())
    task = await yard.begin_sent("lead_time", 180)

    task.cancel()
    await asyncio.sleep(3)

    assert yard.taken == ["lead_time", "leave_parameter_mode"]
    assert [each.event for each in await yard.records()] == ["confirmed"]


async def test_a_caller_who_leaves_does_not_take_an_abort_along(yard):
    await yard.add(ptq())
    task = asyncio.create_task(yard.press("abort"))
    await asyncio.sleep(0)

    task.cancel()
    await asyncio.sleep(2)

    assert yard.taken == ["abort"]


async def test_removal_drops_a_command_that_has_not_left(yard):
    await yard.add(y702())
    task = await yard.begin("open_both")

    await yard.station.remove(yard.device)

    assert await task == "refused not_loaded"
    assert await yard.command("open_both") == "refused not_loaded"
    assert not yard.on_wire(WRITE)


@pytest.mark.parametrize(("stuck", "ending"), [(False, DONE), (True, "unknown interrupted")])
async def test_removal_waits_a_little_for_one_that_has(yard, stuck, ending):
    await yard.add(y702(stuck=stuck))
    task = await yard.begin_sent("close_standby")
    yard.commands.arm(yard.device, OPERATOR)
    began = now()

    await yard.station.remove(yard.device)

    assert now() - began < 3.1
    assert yard.device.arming.owner is None
    assert await task == ending
    assert [f"{each.event} {each.data['cause']}" for each in await yard.records()] == [ending]


async def test_a_stop_stops_a_command_that_has_not_left(yard):
    await yard.add(ptq())
    start = await yard.begin("start")

    assert await yard.press("abort") == DONE

    assert await start == "refused superseded"
    assert yard.taken == ["abort"]


async def test_stops_do_not_stop_each_other(yard):
    await yard.add(ptq())

    assert await asyncio.gather(yard.press("abort"), yard.press("abort")) == [DONE, DONE]


async def test_out_of_service_is_sent_while_in_service_may_be_on_its_way(yard):
    await yard.add(dzzb5("modbus"))
    yard.faults.refuse_writes = True
    entering = await yard.begin_sent("in_service", True)

    assert await yard.press("in_service", False) == DONE

    assert len(yard.on_wire("64 06 00 00 00 00")) == 1
    assert await entering == "failed aborted"
    assert yard.device.last_sent.value is False


async def test_an_abort_takes_the_next_free_slot_on_a_busy_line(yard):
    await yard.add(ptq(), y702(), nhr(), dzzb5())
    others = yard.station.devices
    for pause in (0.013, 0.207, 0.331, 0.449):
        await asyncio.sleep(pause)
        rival = await yard.begin("pole_pairs", round(100 * pause), device=others["monitor"])
        pressed = now()

        assert await yard.press("abort") == DONE

        first = next(r for r in yard.wire.log if r.sender == "host" and r.time > pressed)
        assert first.data.startswith(bytes.fromhex("04 03 02"))
        assert first.time - pressed < 0.1
        assert await rival == DONE


async def test_a_device_that_was_lost_meanwhile_gets_no_second_frame(yard):
    await yard.add(dzzb5())
    task = await yard.begin_sent("in_service", True)
    await until(lambda: yard.simulated.in_service)
    yard.faults.cable_pulled = True
    await until(lambda: not yard.device.reading.connected)
    yard.faults.clear()

    assert await task == "unknown parameter_mode"
    assert yard.taken == ["in_service"]
