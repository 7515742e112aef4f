"""A command is ours until the plant has ended it."""

import asyncio
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from custom_components.powerhouse.simulator.models.ptq2000c.state import Order, Status
from custom_components.powerhouse.station.callers import Access
from custom_components.powerhouse.station.commands import Check

from .support import AUTOMATION, DONE, OPERATOR, dzzb5, now, ptq, until, unwritable, y702
from .test_ptq2000c import approve_and_hold, deafen, every, frame, on_dead_bus, waiting_for_approval

OFF = [Check("permissive_off", False, {"entity": "Permit", "state": "off"})]
STARTS = [
    pytest.param(ptq("rtu"), ("start",), id="rtu"),
    pytest.param(ptq("direct"), ("start",), id="direct"),
    pytest.param(dzzb5("vendor"), ("in_service", True), id="vendor"),
    pytest.param(dzzb5("modbus"), ("in_service", True), id="modbus"),
]
any_start = pytest.mark.parametrize(("entry", "start"), STARTS)


def is_running(yard):
    return getattr(yard.simulated, "running", None) or getattr(yard.simulated, "in_service", False)


async def add_far_from_closing(yard, entry):
    await yard.add(entry)
    yard.simulated.unit.pin(frequency=51.0)


async def our_stops(yard):
    """Return why each stop that nobody pressed was given, and how it ended."""
    await until(lambda: not yard.commands.in_flight(yard.device))
    await asyncio.sleep(0.1)
    return [(e.data["because"], e.event) for e in await yard.records() if "because" in e.data]


def hold_back(device, prefix, seconds):
    """Let a gateway keep our frames that begin so, and deliver them late with no reply."""
    hear, loop = device.hear, asyncio.get_running_loop()

    def late(heard):
        if not heard.data.startswith(prefix):
            return hear(heard)
        loop.call_later(seconds, lambda: hear(replace(heard, start=now(), end=now())))
        return None

    device.hear = late


@every
@pytest.mark.parametrize("reason", ["plant", "lockout", "permissive", "wait_ended", "no_contact"])
async def test_an_approval_is_aborted_when_its_conditions_end(yard, protocol, reason):
    await waiting_for_approval(yard, protocol)
    approval = await approve_and_hold(yard)
    await asyncio.sleep(3)
    assert yard.simulated.approved

    if reason == "plant":
        yard.plant.grid.supplied = False
    elif reason == "lockout":
        await yard.lock_out()
    elif reason == "permissive":
        yard.device.permissives = lambda: OFF
    elif reason == "no_contact":
        yard.wire.adapters.drop_connections()
    await until(lambda: not yard.simulated.approved, 43 if reason == "wait_ended" else 1.2)

    # With no converter to take it, nothing shows that the frame arrived before the abort.
    doubt = {"wait_ended": "unknown not_closed_yet"}
    doubt |= {"no_contact": "unknown aborted"} if protocol == "direct" else {}
    assert await approval == doubt.get(reason, "failed aborted")
    assert await our_stops(yard) == [(reason, "confirmed")]
    ours, stop = (e for e in await yard.records() if e.data["command"] != "lockout")
    assert (stop.data["command_id"], stop.data["user"]) == (ours.id, "Powerhouse")
    assert (await yard.alarms(), list(yard.plant.closes)) == ([], [])


async def test_an_approval_that_cannot_be_taken_back_is_an_alarm_and_holds_other_closes(yard):
    [other] = await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await waiting_for_approval(yard, "rtu")
    approval = await approve_and_hold(yard)

    yard.faults.cable_pulled = True
    assert await approval == "unknown lost_contact"
    await asyncio.sleep(100)

    assert await yard.alarms() == ["stop_unconfirmed"]
    assert await yard.command("no_voltage_close", device=other) == "refused other_close"
    yard.faults.clear()
    await until(lambda: not yard.simulated.approved, 3)
    await asyncio.sleep(2)
    assert await yard.alarms() == []
    assert await yard.command("no_voltage_close", device=other) == DONE


@pytest.mark.parametrize("way", ["reload", "kill"])
async def test_an_approval_does_not_outlast_our_watch(yard, way):
    await waiting_for_approval(yard, "rtu")
    approval = await approve_and_hold(yard)

    await (yard.unload() if way == "reload" else yard.kill())
    assert yard.simulated.approved is (way == "kill")
    await yard.load()

    assert not yard.simulated.approved
    assert await approval != DONE


async def test_a_no_voltage_close_cannot_become_an_approval(yard):
    await on_dead_bus(yard, "rtu")
    yard.simulated.settings.needs_approval = True
    yard.simulated.press(Order.START)
    hold_back(yard.simulated, frame("rtu", 4), 0.2)
    closing = await yard.begin_sent("no_voltage_close")
    yard.plant.unit_2.pin(frequency=51.0)
    yard.plant.grid.supplied = True

    await until(lambda: yard.simulated.approved, 1)
    await until(lambda: not yard.simulated.approved, 2.5)
    assert await closing == "unknown aborted"


@any_start
@pytest.mark.parametrize("between", ["nothing", "reconnect", "reload", "kill", "added again"])
async def test_a_start_is_stopped_by_a_lockout(yard, entry, start, between):
    await add_far_from_closing(yard, entry)
    assert await yard.command(*start) == DONE
    if between == "reconnect":
        yard.wire.adapters.drop_connections()
    elif between != "nothing":
        await (yard.kill() if between == "kill" else yard.unload())
        await yard.load(**({"id": "new"} if between == "added again" else {}))
    await asyncio.sleep(35)
    assert is_running(yard)

    await yard.lock_out()

    await until(lambda: not is_running(yard), 0.3)
    assert await our_stops(yard) == [("lockout", "confirmed")]
    assert await yard.alarms() == []


@any_start
@pytest.mark.parametrize("reason", ["permissive", "access", "unload"])
async def test_a_start_is_stopped_by_a_new_configuration(yard, entry, start, reason):
    await add_far_from_closing(yard, entry)
    await yard.command(*start, by=AUTOMATION)

    await yard.unload(for_good=reason == "unload")
    changes = {"permissive": {"permissives": lambda: OFF}, "access": {"access": Access.OPERATE}}
    await yard.load(**changes.get(reason, {}))

    assert not is_running(yard)
    assert await our_stops(yard) == [(reason, "confirmed")]


@pytest.mark.parametrize("is_heard", [True, False])
async def test_only_a_stop_that_was_shown_is_remembered_for_a_device_that_left(yard, is_heard):
    await add_far_from_closing(yard, dzzb5("modbus"))
    await yard.command("in_service", True)
    yard.bench.wire.faults.cable_pulled = not is_heard
    last_stops = yard.station.commands.watches.last_stops

    await yard.unload(for_good=True)

    assert [each.excludes_close for each in last_stops.values()] == [True] * is_heard
    await yard.load(settle=0)
    assert not last_stops


@any_start
async def test_a_start_that_has_closed_is_ours_no_more(yard, entry, start):
    await yard.add(entry)
    unit = yard.simulated.unit
    unit.pin(frequency=50.15)
    # A breaker contact, which is quicker than the synchronizer.
    yard.device.permissives = lambda: OFF if unit.breaker.closed else ()

    assert await yard.command(*start) == DONE
    await until(lambda: unit.breaker.closed)
    await asyncio.sleep(5)

    assert await our_stops(yard) == []


async def test_a_start_is_stopped_when_its_channel_is_barred(yard):
    await add_far_from_closing(yard, ptq())
    await yard.command("start")

    yard.simulated.channels[0].bay = None

    await until(lambda: not yard.simulated.running, 5)
    assert await our_stops(yard) == [("plant", "confirmed")]


async def test_a_start_that_was_never_confirmed_is_aborted(yard):
    await add_far_from_closing(yard, ptq())
    report = yard.simulated.report
    yard.simulated.report = lambda *_: None
    assert await yard.command("start") == "unknown no_answer"
    yard.simulated.report = report

    await until(lambda: not yard.simulated.running, 31)
    assert await our_stops(yard) == [("wait_ended", "confirmed")]


async def test_a_start_that_arrives_after_its_stop_is_stopped_again(yard):
    await add_far_from_closing(yard, dzzb5("modbus"))
    hold_back(yard.simulated, bytes.fromhex("640600000001"), 14)
    assert await yard.command("in_service", True) == "unknown not_acknowledged"
    assert await yard.press("in_service", False) == DONE

    await until(lambda: yard.simulated.in_service)
    await until(lambda: not yard.simulated.in_service, 1)
    assert await our_stops(yard) == [("late_start", "confirmed")]


@pytest.mark.parametrize("by_us", [True, False])
@pytest.mark.parametrize("loss", ["reconnect", "reload", "silence"])
async def test_a_start_counts_against_a_dead_bus_close_while_unseen(yard, by_us, loss):
    [other] = await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await add_far_from_closing(yard, ptq())
    await yard.command("start") if by_us else yard.simulated.press(Order.START)
    await asyncio.sleep(1)

    yard.faults.cable_pulled = loss == "silence"
    yard.wire.adapters.drop_connections()
    if loss == "reload":
        await yard.unload()
        await yard.load()
    await asyncio.sleep(10)
    assert await yard.command("no_voltage_close", device=other) == "refused other_close"

    await asyncio.sleep(60)
    if loss != "silence":
        assert await yard.command("no_voltage_close", device=other) == "refused other_close"
        assert await yard.press("abort") == DONE
    elif by_us:
        assert await yard.command("no_voltage_close", device=other) == "refused other_close"
        assert await yard.confirm_stopped(by=OPERATOR) == DONE
    assert await yard.command("no_voltage_close", device=other) == DONE


async def test_a_device_that_stays_away_with_a_start_is_an_alarm(yard):
    await add_far_from_closing(yard, ptq())
    await yard.command("start")

    await yard.unload()
    await asyncio.sleep(29)
    assert await yard.alarms() == []
    await asyncio.sleep(2)
    assert await yard.alarms() == ["command_unwatched"]

    await yard.kill()
    await yard.load(id="new")
    assert await yard.alarms() == []


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("entry", "prefix"),
    [(ptq(), frame("rtu", 4)), (dzzb5("modbus", in_service=True), bytes.fromhex("6406000c"))],
    ids=["ptq2000c", "dzzb5"],
)
async def test_an_unknown_close_is_not_sent_again_for_thirty_seconds(yard, entry, prefix, restart):
    await yard.add(entry, settle=0)
    yard.plant.grid.supplied = False
    await asyncio.sleep(6)
    hear = yard.simulated.hear
    deafen(yard, prefix)
    assert (await yard.command("no_voltage_close")).startswith("unknown")
    yard.simulated.hear = hear
    if restart:
        await yard.kill()
        await yard.load(settle=0)

    await asyncio.sleep(28)
    assert await yard.command("no_voltage_close") == "refused other_close"
    await asyncio.sleep(2)
    assert await yard.command("no_voltage_close") == DONE


async def test_a_lockout_keeps_a_late_no_voltage_close_from_closing(yard):
    await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await asyncio.sleep(6)
    hold_back(yard.simulated, bytes.fromhex("6406000c"), 20)
    assert await yard.command("no_voltage_close") == "unknown not_acknowledged"

    await yard.lock_out()
    await asyncio.sleep(20)

    assert "no_voltage_close" in yard.taken
    assert not yard.plant.closes


@pytest.mark.parametrize("restart", [False, True])
async def test_a_late_effect_is_linked_to_its_command(yard, restart):
    await yard.add(y702())
    hold_back(yard.simulated, bytes.fromhex("01050002"), 20)

    assert await yard.command("close_standby") == "unknown not_acknowledged"
    await yard.lock_out()
    assert await yard.alarms() == ["locked_out_running"]
    if restart:
        await yard.kill()
        await yard.load()
    await asyncio.sleep(40)

    command, _lockout = await yard.records()
    [effect] = [each for each in await yard.records("event") if each.device_id]
    assert (effect.event, effect.data["command_id"]) == ("command.late_effect", command.id)
    assert (command.event, command.data["late_effect"]) == ("unknown", effect.time)
    assert await yard.alarms() == []


async def test_a_later_command_or_a_much_later_move_is_no_late_effect(yard):
    await yard.add(y702(stuck=True))
    assert await yard.command("close_standby") == "unknown no_change"
    assert await yard.command("open_both") == "unknown no_change"
    yard.simulated.stuck = False

    assert await yard.command("open_both") == DONE
    await asyncio.sleep(120)
    yard.simulated.move("standby", now())
    await asyncio.sleep(3)

    assert await yard.records("event") == []


@any_start
async def test_a_lockout_is_an_alarm_until_a_run_from_the_panel_is_stopped(yard, entry, start):
    await add_far_from_closing(yard, entry)
    is_ptq = entry.model == "ptq2000c"
    yard.simulated.press(Order.START) if is_ptq else setattr(yard.simulated, "in_service", True)
    await asyncio.sleep(2)

    await yard.lock_out()
    await yard.kill()
    await yard.load()

    assert is_running(yard)
    assert await yard.alarms() == ["locked_out_running"]
    assert await yard.press(*(("abort",) if is_ptq else ("in_service", False))) == DONE
    assert await yard.alarms() == []


async def test_a_close_is_not_sent_unless_a_restart_would_know_of_it(yard):
    await yard.add(y702())

    with unwritable(yard.journal, "state"):
        assert await yard.command("close_standby") == "refused journal_unwritable"

    assert yard.taken == []


async def test_open_commands_that_cannot_be_read_cost_only_their_device(yard, caplog):
    await add_far_from_closing(yard, ptq())
    await yard.command("start")
    stored = await yard.journal.load_state("commands")
    yard.journal.save_state("commands", {"broken": {"open": [1]}, **stored})

    await yard.kill()
    await yard.load()
    await yard.lock_out()

    await until(lambda: not yard.simulated.running, 1)
    assert "Cannot read the open commands of device broken" in caplog.text


@pytest.mark.parametrize("protocol", ["rtu", "direct"])
@pytest.mark.parametrize(("known", "lag"), [(True, 0.5), (True, 60), (False, 1)])
async def test_the_result_of_the_run_before_does_not_end_a_start(yard, protocol, known, lag):
    await add_far_from_closing(yard, ptq(protocol))
    yard.simulated.pin(result=Status.CLOSED)
    clearing = asyncio.get_running_loop().call_later(2 + lag, yard.simulated.unpin)
    if not known:
        await yard.press("channel", "2")
        yard.simulated.settings.needs_approval = True
    await asyncio.sleep(2)

    assert await yard.command("start") == DONE
    await asyncio.sleep(5)

    clearing.cancel()
    assert yard.device.reading.flag("synchronizing") is True
    await yard.lock_out()
    await until(lambda: not yard.simulated.running, 0.3)


@pytest.mark.parametrize("in_service", [True, False])
@pytest.mark.parametrize("command", [("in_service", True), ("leave_parameter_mode",)])
async def test_a_run_that_we_accept_or_release_is_ours(yard, command, in_service):
    await add_far_from_closing(yard, dzzb5(in_service=in_service))
    await yard.command(*command)
    await asyncio.sleep(35)

    yard.device.permissives = lambda: OFF
    await asyncio.sleep(2)

    assert not yard.simulated.in_service
    was_running = in_service or command[0] == "in_service"
    assert await our_stops(yard) == [("permissive", "confirmed")] * was_running


async def test_a_start_that_is_silent_for_ten_minutes_bars_no_other_close(yard):
    [other] = await yard.add(dzzb5("modbus", in_service=True), settle=0)
    yard.plant.grid.supplied = False
    await add_far_from_closing(yard, ptq())
    await yard.command("start")

    yard.simulated.powered = False
    await asyncio.sleep(590)
    assert await yard.command("no_voltage_close", device=other) == "refused other_close"
    await asyncio.sleep(15)
    assert await yard.command("no_voltage_close", device=other) == DONE


async def test_a_close_that_is_reported_after_its_pulse_is_not_aborted(yard):
    await on_dead_bus(yard, "rtu")
    finish = yard.simulated._finish
    yard.simulated._finish = lambda: asyncio.get_running_loop().call_later(1, finish)

    assert await yard.command("no_voltage_close") == DONE
    assert await our_stops(yard) == []


async def test_repeated_starts_are_one_run(yard):
    await add_far_from_closing(yard, ptq())
    for _ in range(3):
        assert await yard.command("start") == DONE
    await asyncio.sleep(4)

    [stored] = (await yard.journal.load_state("commands")).values()
    assert [each["key"] for each in stored["open"]] == ["start"]


async def test_open_commands_are_taken_up_when_the_journal_can_be_read_at_last(yard):
    await add_far_from_closing(yard, dzzb5())
    await yard.command("in_service", True)
    await yard.kill(opens=False)
    with closing(sqlite3.connect(yard.folder / "journal.db", isolation_level=None)) as database:
        database.execute("PRAGMA user_version = 99")
        await yard.open()
        await yard.load(permissives=lambda: OFF)
        assert yard.simulated.in_service
        database.execute("PRAGMA user_version = 1")

    await until(lambda: not yard.simulated.in_service, 8)


async def test_a_close_is_dropped_if_the_disk_is_too_slow_to_store_it(yard):
    await yard.add(y702())
    clock = asyncio.get_running_loop().time.__self__
    yard.after_checks(lambda: setattr(clock, "now", clock.now + 2))

    assert await yard.command("close_standby") == "refused too_late"
    assert yard.taken == []


async def test_a_command_that_is_cancelled_before_it_begins_is_interrupted(yard):
    await yard.add(y702())
    pressing = asyncio.create_task(yard.command("open_both"))
    await asyncio.sleep(0)

    yard.commands.in_flight(yard.device)[0].task.cancel()

    assert await pressing == "unknown interrupted"


@pytest.mark.parametrize(
    ("entry", "start", "prefix"),
    [
        (ptq(), ("start",), frame("rtu", 1)),
        (dzzb5("modbus"), ("in_service", True), bytes.fromhex("64 06 00 00 00 01")),
    ],
    ids=["rtu", "modbus"],
)
@pytest.mark.parametrize("restart", [False, True])
async def test_a_held_start_is_stopped_though_the_panel_had_confirmed_it(
    yard, entry, start, prefix, restart
):
    await add_far_from_closing(yard, entry)
    hold_back(yard.simulated, prefix, 20)
    command = await yard.begin_sent(*start)
    if entry.model == "ptq2000c":
        yard.simulated.press(Order.START, 0)
    else:
        yard.simulated.in_service = True
    assert await command == DONE
    await yard.lock_out()
    await until(lambda: not is_running(yard), 3)
    await our_stops(yard)
    if restart:
        await yard.kill()
        await yard.load()

    await until(lambda: is_running(yard))
    await asyncio.sleep(8)

    assert not is_running(yard)
    assert ("late_start", "confirmed") in await our_stops(yard)


async def test_a_run_from_the_panel_does_not_end_the_watch_for_a_held_start(yard):
    await add_far_from_closing(yard, ptq())
    hold_back(yard.simulated, frame("rtu", 1), 30)
    assert await yard.command("start") == "unknown no_answer"
    assert await yard.press("abort") == DONE
    yard.simulated.press(Order.START, 0)
    await until(lambda: not is_running(yard), 3)

    await until(lambda: is_running(yard))
    await asyncio.sleep(5)

    assert not is_running(yard)
    await asyncio.sleep(100)
    yard.simulated.press(Order.START, 0)
    await asyncio.sleep(5)
    assert is_running(yard), "the watch ends"


async def test_a_start_that_may_still_arrive_bars_another_dead_bus_close_after_its_stop(yard):
    _, other = await yard.add(ptq(), dzzb5(in_service=True))
    for unit in yard.plant.units:
        unit.pin(frequency=51.0)
    hold_back(yard.simulated, frame("rtu", 1), 50)
    command = await yard.begin_sent("start")
    yard.simulated.press(Order.START, 0)
    assert await command == DONE
    assert await yard.press("abort") == DONE
    yard.plant.grid.supplied = False
    await asyncio.sleep(10)

    assert await yard.command("no_voltage_close", device=other) == "refused other_close"
    await asyncio.sleep(20)
    assert await yard.command("no_voltage_close", device=other) == DONE
    await asyncio.sleep(25)
    assert await our_stops(yard) == [("late_start", "confirmed")]


async def test_the_alarm_for_a_device_that_is_away_has_its_new_name(yard):
    await add_far_from_closing(yard, ptq())
    await yard.command("start")
    device_id = yard.device.id
    await yard.unload()
    yard.station.rename(device_id, "New")
    yard.station.rename("never loaded", "Other")
    await asyncio.sleep(31)
    assert [each.device_name for each in await yard.records("alarm")] == ["New"]
