"""A stop is never lost, and a flood of calls is bounded."""

import asyncio
from dataclasses import replace as changed
from itertools import pairwise

import pytest

from custom_components.powerhouse.simulator.models.ptq2000c.state import Order
from custom_components.powerhouse.simulator.wire import replace
from tests.bench import watch_pulses

from .support import (
    ADMIN,
    AUTOMATION,
    DONE,
    OPERATOR,
    STRANGER,
    UNCHANGED,
    dzzb5,
    nhr,
    now,
    ptq,
    until,
    y702,
)
from .test_open_commands import add_far_from_closing, is_running
from .test_ptq2000c import deafen, frame

ENTRIES = [ptq("rtu"), ptq("ascii"), ptq("direct"), dzzb5("vendor"), dzzb5("modbus")]
any_synchronizer = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.protocol)
OUT = {"vendor": "64 64 05 01 00", "modbus": "64 06 00 00 00 00"}


async def running(yard, entry, channel=0):
    """Return the stop, and its error, of a synchronizer that was started at its panel."""
    await add_far_from_closing(yard, entry)
    if entry.model == "ptq2000c":
        yard.simulated.settings.needs_approval = True
        yard.simulated.press(Order.START, channel)
    else:
        yard.simulated.in_service = True
    await asyncio.sleep(2)
    if entry.model == "ptq2000c":
        return ("abort",), "unknown still_synchronizing"
    return ("in_service", False), "unknown still_in_service"


def stop_frame(entry):
    return (
        frame(entry.protocol, 2)
        if entry.model == "ptq2000c"
        else bytes.fromhex(OUT[entry.protocol])
    )


@pytest.mark.parametrize("entry", [e for e in ENTRIES if e.protocol != "direct"], ids=str)
async def test_a_stop_reaches_a_device_whose_replies_are_lost(yard, entry):
    stop, error = await running(yard, entry)
    yard.faults.loss_rate = 1
    await until(lambda: not yard.device.reading.connected)

    assert await yard.press(*stop) == error

    assert not is_running(yard)
    assert len(yard.on_wire(stop_frame(entry))) > 1
    assert await yard.alarms() == ["stop_unconfirmed"]
    yard.faults.clear()
    await asyncio.sleep(8)
    assert await yard.alarms() == []


@pytest.mark.parametrize("crc_high_first", [True, False])
async def test_a_silent_device_is_stopped_on_its_channel_after_a_restart(yard, crc_high_first):
    await running(yard, ptq(crc_high_first=crc_high_first), channel=1)
    yard.faults.loss_rate = 1
    await yard.kill()
    await yard.load()

    await yard.press("abort")

    assert len(yard.on_wire(frame("rtu", 2, 1))) == len(yard.taken) > 5


@pytest.mark.parametrize(
    ("there", "configured"),
    [
        (dzzb5("vendor", in_service=True), dzzb5("auto")),
        (dzzb5("modbus", in_service=True), dzzb5("auto")),
        (ptq(crc_high_first=False, running=True), ptq()),
    ],
    ids=["vendor", "modbus", "rtu"],
)
async def test_a_device_that_never_answered_is_tried_in_each_protocol(yard, there, configured):
    await yard.add(there, configured=[configured], settle=0)
    yard.simulated.unit.pin(frequency=51.0)
    yard.faults.loss_rate = 1

    await yard.press(yard.device.model.stop.key, yard.device.model.stop.value)

    assert not is_running(yard)


@any_synchronizer
async def test_a_stop_whose_frame_is_lost_is_repeated(yard, entry):
    stop, _ = await running(yard, entry)
    hear = yard.simulated.hear
    deafen(yard, stop_frame(entry))
    asyncio.get_running_loop().call_later(3, setattr, yard.simulated, "hear", hear)

    assert await yard.press(*stop) == DONE
    assert (is_running(yard), await yard.alarms()) == (False, [])


@any_synchronizer
async def test_a_stop_that_is_not_obeyed_is_given_again_and_bars_closes(yard, entry):
    stop, error = await running(yard, entry)
    yard.faults.refuse_writes = True

    assert await yard.press(*stop) == error

    start = ("start",) if entry.model == "ptq2000c" else ("in_service", True)
    assert await yard.command(*start) == "refused stop_pending"
    assert await yard.alarms() == ["stop_unconfirmed"]
    yard.faults.clear()
    await until(lambda: not is_running(yard), 61)


async def test_a_stop_at_the_panel_ends_ours(yard):
    stop, error = await running(yard, ptq())
    deafen(yard, frame("rtu", 2))
    assert await yard.press(*stop) == error

    yard.simulated.press(Order.ABORT)
    await asyncio.sleep(1)

    assert await yard.alarms() == []
    assert await yard.command("start") == DONE


async def test_an_abort_that_the_converter_rejects_is_repeated(yard):
    await running(yard, ptq())
    hear = yard.simulated.hear

    def reject_once(heard):
        if not heard.data.startswith(frame("rtu", 2)):
            return hear(heard)
        yard.simulated.hear = hear
        return b"\x81"

    yard.simulated.hear = reject_once

    assert await yard.press("abort") == DONE
    assert len(yard.on_wire(frame("rtu", 2))) == 2


async def test_a_report_that_the_converter_kept_confirms_no_abort(yard):
    await running(yard, ptq())
    yard.faults.cable_pulled = True
    await until(lambda: not yard.device.reading.connected)
    deafen(yard, frame("rtu", 2))
    yard.simulated.press(Order.ABORT)
    yard.simulated.press(Order.START)
    abort = asyncio.create_task(yard.press("abort"))
    await asyncio.sleep(1)
    yard.faults.clear()

    assert await abort == "unknown still_synchronizing"


async def test_an_abort_takes_the_first_slot_of_a_host_that_was_suspended(yard):
    await yard.add(ptq("direct"), baudrate=1200)
    yard.faults.request_loss_rate = 1
    await until(lambda: yard.simulated.suspended)
    yard.faults.clear()
    pressed = now()

    assert await yard.press("abort") == DONE

    first = next(r for r in yard.wire.log if r.sender == "host" and r.time > pressed)
    assert first.data.startswith(frame("direct", 2))
    assert first.time - pressed > 2


async def test_a_stop_goes_though_the_readings_are_odd(yard):
    await running(yard, dzzb5("modbus"))
    odd = yard.simulated.frame(100, bytes.fromhex("03 01 FF 01"))
    yard.faults.once(replace(odd), request=bytes.fromhex("64 03 00 00"), times=1000)
    await yard.unload()
    await yard.load()
    assert yard.device.reading.values["in_service"] is None

    assert await yard.press("in_service", False) == "unknown still_in_service"
    assert not yard.simulated.in_service


@pytest.mark.parametrize("expected", [dzzb5("modbus"), dzzb5("auto"), ptq()], ids=str)
async def test_no_stop_goes_to_another_model(yard, expected):
    await yard.add(changed(nhr(), address=expected.address), configured=[expected])
    stop = yard.device.model.stop

    assert await yard.press(stop.key, stop.value) == "refused wrong_model"

    await asyncio.sleep(70)
    assert yard.device.last_sent is None
    assert await yard.alarms() == ["stop_unconfirmed"]


@any_synchronizer
@pytest.mark.parametrize("away", ["port", "reload", "kill"])
async def test_a_stop_is_given_when_the_line_is_back(yard, entry, away):
    stop, error = await running(yard, entry)
    await yard.bench.halt()
    stopping = asyncio.create_task(yard.press(*stop))
    await asyncio.sleep(15 if away == "port" else 1)

    await (yard.kill() if away == "kill" else yard.unload())
    assert await stopping == error
    await yard.load()

    assert (is_running(yard), await yard.alarms()) == (False, [])


async def test_a_device_that_is_off_is_stopped_when_it_comes_on(yard):
    await yard.add(dzzb5(powered=False, in_service=True))
    assert await yard.press("in_service", False) == "unknown still_in_service"
    await asyncio.sleep(500)
    bursts = [a for a, b in pairwise(yard.on_wire(OUT["vendor"])) if b - a > 30]

    yard.simulated.powered = True

    await until(lambda: not yard.simulated.in_service, 2)
    assert len(bursts) == 3


async def test_a_person_who_has_checked_the_plant_ends_a_stop(yard):
    await yard.add(dzzb5(powered=False), y702())
    stopping = asyncio.create_task(yard.press("in_service", False))
    assert await yard.confirm_stopped() == "refused busy"
    await stopping

    assert await yard.confirm_stopped(by=AUTOMATION) == "refused needs_a_person"
    assert await yard.confirm_stopped(by=STRANGER) == "refused not_an_operator"
    assert await yard.alarms() == ["stop_unconfirmed"]
    assert await yard.confirm_stopped() == DONE

    sent = len(yard.on_wire(OUT["vendor"]))
    await asyncio.sleep(70)
    assert (await yard.alarms(), len(yard.on_wire(OUT["vendor"]))) == ([], sent)
    yard.device = yard.station.devices["switch"]
    assert await yard.confirm_stopped() == "refused no_such_command"


async def flood(call, seconds):
    calls = []
    for index in range(100 * seconds):
        calls.append(asyncio.create_task(call(index)))
        await asyncio.sleep(0.01)
    endings = await asyncio.gather(*calls)
    await asyncio.sleep(1.1)
    return endings


@pytest.mark.parametrize("entry", [ptq(), dzzb5(), dzzb5("modbus")], ids=str)
async def test_a_flood_of_stops_leaves_the_neighbours_their_pace(yard, entry):
    await yard.add(entry, y702())
    stop, began = yard.device.model.stop, now()
    before = len(yard.on_wire("01 01")) / 4

    endings = await flood(
        lambda i: yard.press(stop.key, stop.value, by=(ADMIN, OPERATOR)[i % 2]), 10
    )

    assert {ending.split()[0] for ending in endings} == {"confirmed"}
    polls = [at for at in yard.on_wire("01 01") if began < at < began + 10]
    assert len(polls) / 10 > 0.8 * before
    assert max(b - a for a, b in pairwise(polls)) < 0.25
    records = await yard.records()
    assert len(records) <= 7
    assert sum(each.data.get("count", 1) for each in records) == 1000
    assert any(each.data.get("joined_by") == ["Operator"] for each in records)


async def test_repeated_refusals_are_one_record(yard):
    await yard.add(y702())

    await flood(lambda _: yard.press("open_both"), 3)
    await yard.command("open_both")
    await yard.press("open_both")
    await asyncio.sleep(61)
    await yard.press("open_both")

    records = await yard.records()
    assert [(each.event, each.data.get("count")) for each in records] == [
        ("refused", 300),
        ("confirmed", None),
        ("refused", None),
        ("refused", None),
    ]
    assert records[0].data["last_time"] > records[0].time


async def test_refusals_that_all_differ_are_bounded_too(yard):
    await yard.add(nhr())

    await flood(lambda index: yard.press("rated_speed", 100 + index), 3)

    *first, rest = await yard.records()
    assert [each.data["value"] for each in first] == list(range(100, 120))
    assert (rest.data["count"], rest.data["mixed"]) == (280, True)


async def test_nobody_confirms_a_stop_against_the_device_until_a_stop_has_failed(yard):
    stop, _ = await running(yard, ptq())
    assert await yard.confirm_stopped() == "refused shows_running"

    yard.faults.refuse_writes = True
    await yard.press(*stop)
    assert await yard.confirm_stopped() == DONE


async def test_an_abort_that_found_nothing_to_stop_spares_the_next_run(yard):
    stop, error = await running(yard, ptq())
    yard.simulated.powered = False
    await asyncio.sleep(6)
    yard.simulated.powered = yard.faults.refuse_writes = True
    await asyncio.sleep(3)
    assert await yard.press(*stop) == error
    yard.faults.clear()

    yard.simulated.press(Order.START)
    await asyncio.sleep(70)

    assert (yard.simulated.running, await yard.alarms()) == (True, [])


async def test_repeats_leave_room_for_the_read_back_on_a_slow_line(yard):
    slow = {"turnaround": 0.15}
    await yard.add(dzzb5(in_service=True, **slow), ptq(**slow), y702(**slow), settle=25)

    assert await yard.press("in_service", False) == DONE
    assert len(yard.on_wire(OUT["vendor"])) <= 2


async def about_to_close(yard, entry):
    """Return the stop and the unit, once its close pulse has gone out."""
    await yard.add(entry)
    is_ptq, unit = entry.model == "ptq2000c", yard.simulated.unit
    unit.pin(frequency=50.1, voltage=100)
    unit.breaker.closing_time = 0.3
    pulsed = watch_pulses(yard.plant)
    assert await yard.command(*(("start",) if is_ptq else ("in_service", True))) == DONE
    await until(pulsed.is_set)
    return (("abort",) if is_ptq else ("in_service", False)), unit


@any_synchronizer
async def test_a_stop_that_comes_after_the_pulse_is_not_confirmed(yard, entry):
    stop, unit = await about_to_close(yard, entry)

    ending = "failed closed_before_stop" if entry.model == "ptq2000c" else "unknown close_in_doubt"
    assert await yard.press(*stop) == ending

    assert unit.breaker.closed
    assert not is_running(yard)
    assert await yard.alarms() == []
    assert await yard.press(*stop) in {DONE, UNCHANGED}


@pytest.mark.parametrize("protocol", ["rtu", "ascii", "direct"])
async def test_an_abort_that_clears_an_unseen_close_is_not_shown_as_an_abort(yard, protocol):
    stop, unit = await about_to_close(yard, ptq(protocol))
    await until(lambda: yard.simulated.result)

    assert await yard.press(*stop) == "failed closed_before_stop"

    await asyncio.sleep(2)
    assert unit.breaker.closed
    assert yard.device.reading.values["status"] != "aborted"
    assert yard.device.reading.values["synchronizing"] is False


async def test_a_second_abort_also_waits_for_the_close(yard):
    stop, _unit = await about_to_close(yard, ptq("direct"))
    first = asyncio.create_task(yard.press(*stop))
    await until(lambda: yard.device.reading.values["status"] == "aborted")
    await asyncio.sleep(0.01)

    assert await yard.press(*stop) == await first == "failed closed_before_stop"


async def test_a_new_run_is_stopped_while_an_earlier_abort_waits_for_a_close(yard):
    stop, _error = await running(yard, ptq())
    first = asyncio.create_task(yard.press(*stop))
    await until(lambda: yard.device.reading.values["status"] == "aborted")
    await asyncio.sleep(0.1)
    yard.simulated.press(Order.START, 0)

    assert not first.done()
    assert await yard.press(*stop) == DONE

    assert not is_running(yard)
    await first


async def test_a_reload_waits_for_the_outcome_of_a_stop(yard):
    stop, _error = await running(yard, ptq())
    abort = asyncio.create_task(yard.press(*stop))
    await until(lambda: yard.device.reading.values["status"] == "aborted")

    await yard.unload()

    assert await abort == DONE
    assert await yard.alarms() == []


@any_synchronizer
@pytest.mark.parametrize("then", ["silence", "reload"])
async def test_a_stop_is_not_confirmed_while_a_close_could_go_unseen(yard, entry, then):
    stop, _error = await running(yard, entry)
    pressed = asyncio.create_task(yard.press(*stop))
    await until(lambda: not yard.commands.watches[yard.device].may_be_running)
    await asyncio.sleep(0.5)

    yard.faults.loss_rate = 1
    if then == "reload":
        await yard.unload()

    assert await pressed == "unknown close_not_excluded"
    assert await yard.alarms() == []


@pytest.mark.parametrize("protocol", ["rtu", "ascii", "direct"])
async def test_an_abort_waits_for_the_close_of_a_run_whose_start_we_missed(yard, protocol):
    await add_far_from_closing(yard, ptq(protocol))
    pulsed, simulated = watch_pulses(yard.plant), yard.simulated
    simulated.running = True
    simulated.unit.pin(frequency=50.1, voltage=100)
    await until(pulsed.is_set)

    assert yard.device.reading.values["synchronizing"] is None
    assert await yard.press("abort") == "failed closed_before_stop"


@pytest.mark.parametrize("away_for", [8.5, 9.5, 10.5, 11.5])
async def test_a_device_that_returns_as_a_stop_runs_out_is_stopped_soon(yard, away_for):
    await running(yard, dzzb5("vendor"))
    yard.faults.cable_pulled = True
    stop = asyncio.create_task(yard.press("in_service", False))
    await asyncio.sleep(away_for)
    yard.faults.clear()

    await until(lambda: not yard.simulated.in_service, 6)
    await stop
