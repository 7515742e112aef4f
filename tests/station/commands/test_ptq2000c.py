"""The PTQ2000C's commands in its three protocols."""

import asyncio
from itertools import pairwise

import pytest

from custom_components.powerhouse.simulator.models.ptq2000c.state import Order, Status
from custom_components.powerhouse.simulator.wire import drop, replace

from .support import DONE, now, ptq, until

PROTOCOLS = ["rtu", "ascii", "direct"]
every = pytest.mark.parametrize("protocol", PROTOCOLS)


def frame(protocol, code, argument=0):
    """Return the beginning of an order, as the manual lays it out."""
    if protocol == "direct":
        return bytes([0x15, 4, argument] if code == 5 else [0x14, 4, code << 4 | argument])
    body = bytes([4, 3, code, argument])
    return body if protocol == "rtu" else b":" + body.hex().upper().encode()


def deafen(yard, start):
    """Lose our frames that begin so on their way to the device."""
    hear = yard.simulated.hear
    yard.simulated.hear = lambda heard: None if heard.data.startswith(start) else hear(heard)


async def waiting_for_approval(yard, protocol):
    await yard.add(ptq(protocol))
    yard.simulated.settings.needs_approval = True
    yard.simulated.press(Order.START)
    await asyncio.sleep(2)


async def approve_and_hold(yard, **options):
    """Return the task of an approval that the device keeps, since no coincidence comes."""
    await until(lambda: yard.device.reading.flag("waiting_for_approval"))
    await until(lambda: 60 < yard.plant.angle(yard.plant.unit_2) % 360 < 120)
    yard.plant.unit_2.pin(frequency=yard.plant.grid.frequency)
    approval = await yard.begin_sent("approve_close", **options)
    await until(lambda: yard.simulated.approved)
    return approval


async def on_dead_bus(yard, protocol):
    await yard.add(ptq(protocol))
    yard.plant.grid.supplied = False
    await asyncio.sleep(1)


async def on_the_tie_line(yard, protocol):
    await yard.add(ptq(protocol, selected=1))


@every
async def test_start_approve_and_close(yard, protocol):
    await yard.add(ptq(protocol))
    yard.simulated.settings.needs_approval = True

    assert await yard.command("start") == DONE
    await asyncio.sleep(10)
    assert not yard.plant.closes
    assert await yard.command("approve_close") == DONE

    assert yard.plant.unit_2.breaker.closed
    assert await yard.command("approve_close") == "refused already_closed"
    assert [len(yard.on_wire(frame(protocol, code))) for code in (1, 4)] == [1, 1]


@every
async def test_the_chosen_channel_is_started_and_aborted(yard, protocol):
    await yard.add(ptq(protocol))
    yard.simulated.settings.needs_approval = True

    assert await yard.press("channel", "2") == DONE
    assert await yard.command("start") == DONE
    assert await yard.press("abort") == DONE

    assert yard.simulated.running is False
    assert [len(yard.on_wire(frame(protocol, code, 1))) for code in (1, 2)] == [1, 1]


@pytest.mark.parametrize(("channel", "multi"), [("3", True), ("2", False)])
async def test_a_channel_that_is_not_there_is_not_started(yard, channel, multi):
    await yard.add(ptq())
    yard.simulated.settings.multi_channel = multi
    await yard.press("channel", channel)

    assert await yard.command("start") == "refused channel_barred"
    assert yard.taken == []


async def test_a_running_channel_is_neither_displaced_nor_closed_in_anothers_name(yard):
    await waiting_for_approval(yard, "rtu")
    await yard.press("channel", "2")

    assert await yard.command("start") == "refused other_channel_running"
    assert await yard.command("approve_close") == "refused other_channel"
    assert yard.taken == []


async def test_a_barred_channel_is_not_closed(yard):
    await yard.add(ptq(selected=2))

    assert await yard.command("approve_close") == "refused channel_barred"
    assert yard.taken == []


@every
@pytest.mark.parametrize(
    ("command", "system", "incoming", "cause"),
    [
        ("approve_close", 0, 100, "system_not_live"),
        ("approve_close", 100, 80, "incoming_not_live"),
        ("no_voltage_close", 100, 100, "system_not_dead"),
        ("no_voltage_close", 0, 50, "incoming_between_limits"),
    ],
)
async def test_command_4_is_two_commands(yard, protocol, command, system, incoming, cause):
    await (waiting_for_approval if command == "approve_close" else on_dead_bus)(yard, protocol)
    yard.plant.grid.pin(voltage=system)
    yard.plant.unit_2.pin(voltage=incoming)

    assert await yard.command(command) == f"refused {cause}"
    assert not yard.on_wire(frame(protocol, 4))


@every
async def test_a_no_voltage_close_needs_the_devices_permission(yard, protocol):
    await on_dead_bus(yard, protocol)
    yard.simulated.settings.no_voltage_close = False
    assert await yard.command("no_voltage_close") == "refused no_voltage_close_barred"
    assert yard.taken == []

    yard.simulated.settings.no_voltage_close = True
    assert await yard.command("no_voltage_close") == DONE
    assert await yard.command("no_voltage_close") != DONE
    assert len(yard.on_wire(frame(protocol, 4))) == len(yard.plant.closes) == 1


async def test_a_no_voltage_close_is_for_the_chosen_channel(yard):
    await on_dead_bus(yard, "rtu")
    await yard.press("channel", "2")

    assert await yard.command("no_voltage_close") == "refused other_channel"


@every
@pytest.mark.parametrize(
    ("fault", "ending"),
    [
        ("lose_acknowledgements", DONE),
        ("refuse_writes", "failed invalid_now"),
        ("stuck", "failed close_failed"),
        ("deaf", "unknown not_closed_yet"),
        ("echo alone", "unknown lost_contact"),
    ],
)
async def test_command_4_goes_once_whatever_happens(yard, protocol, fault, ending):
    await on_dead_bus(yard, protocol)
    yard.plant.unit_2.breaker.stuck = fault == "stuck"
    if fault in {"deaf", "echo alone"}:
        deafen(yard, frame(protocol, 4))
    elif fault != "stuck":
        setattr(yard.faults, fault, True)
    yard.faults.echo = fault == "echo alone"

    task = await yard.begin_sent("no_voltage_close")
    yard.faults.cable_pulled = fault == "echo alone"

    assert await task == ending
    await asyncio.sleep(3)
    assert len(yard.on_wire(frame(protocol, 4))) == 1


@every
async def test_an_abort_ends_an_approval(yard, protocol):
    await waiting_for_approval(yard, protocol)
    approval = await approve_and_hold(yard)

    assert await yard.press("abort") == DONE
    assert await approval == "failed aborted"


@every
async def test_an_abort_that_comes_after_the_pulse_hides_no_close(yard, protocol):
    await on_dead_bus(yard, protocol)
    yard.plant.unit_2.breaker.closing_time = 0.8
    closing = await yard.begin_sent("no_voltage_close")

    await yard.press("abort")

    assert await closing == DONE
    assert yard.plant.unit_2.breaker.closed


async def test_another_channels_report_confirms_nothing(yard):
    await on_dead_bus(yard, "rtu")
    deafen(yard, (frame("rtu", 4), frame("rtu", 1)))

    for key, status, cause in (
        ("no_voltage_close", Status.CLOSED, "not_closed_yet"),
        ("start", Status.STARTED, "no_answer"),
    ):
        task = await yard.begin_sent(key)
        yard.simulated.report(status, 1)
        assert await task == f"unknown {cause}"
        await asyncio.sleep(31)


@every
@pytest.mark.parametrize(
    ("command", "code", "argument"), [(("start",), 1, 1), (("power_angle", 45), 5, 45)]
)
async def test_repeats_end_two_seconds_after_the_press(yard, protocol, command, code, argument):
    await on_the_tie_line(yard, protocol)
    deafen(yard, frame(protocol, code, argument))
    pressed = now()

    assert (await yard.command(*command)).startswith("unknown")

    await asyncio.sleep(5)
    sends = yard.on_wire(frame(protocol, code, argument))
    assert len(sends) > (protocol == "direct")
    assert sends[-1] - pressed <= 2


@every
async def test_an_abort_is_repeated_for_ten_seconds(yard, protocol):
    await yard.add(ptq(protocol))
    deafen(yard, frame(protocol, 2))

    assert await yard.press("abort") == "unknown still_synchronizing"

    await asyncio.sleep(5)
    sends = yard.on_wire(frame(protocol, 2))
    assert 8.5 < sends[-1] - sends[0] <= 10
    assert all(later - earlier < 1.6 for earlier, later in pairwise(sends))


@every
async def test_an_abort_stops_the_repeats_of_a_start(yard, protocol):
    await yard.add(ptq(protocol))
    deafen(yard, frame(protocol, 1))
    start = await yard.begin_sent("start")
    pressed = now()

    assert await yard.press("abort") == DONE

    assert await start == "unknown no_answer"
    assert yard.on_wire(frame(protocol, 1))[-1] <= pressed


async def test_an_abort_takes_the_next_slot_of_a_direct_line(yard):
    await waiting_for_approval(yard, "direct")
    for pause in (0.011, 0.107, 0.223):
        await asyncio.sleep(pause)
        pressed = now()

        assert await yard.press("abort") == DONE

        ours = (r for r in yard.wire.log if r.sender == "host" and r.time > pressed + 0.002)
        first = next(each for each in ours if each.data[0] != 0x12)
        assert first.data.startswith(frame("direct", 2))
        assert first.time - pressed < 0.13


async def test_an_abort_is_not_ended_by_the_answer_to_the_command_before_it(yard):
    await waiting_for_approval(yard, "rtu")
    yard.simulated.report(Status.INVALID, 0)
    hear = yard.simulated.hear
    deafen(yard, frame("rtu", 2))
    abort = asyncio.create_task(yard.press("abort"))
    await asyncio.sleep(0.3)
    yard.simulated.hear = hear

    assert await abort == DONE
    assert yard.simulated.running is False


async def test_an_old_report_does_not_stand_in_for_an_abort(yard):
    await waiting_for_approval(yard, "direct")
    # It is on its way to us as the abort is pressed.
    yard.simulated.report(Status.ABORTED, 0)

    assert await yard.press("abort") == DONE
    assert yard.simulated.running is False


@every
@pytest.mark.parametrize("command", [("start",), ("abort",), ("power_angle", 45)])
async def test_a_refused_order_fails(yard, protocol, command):
    await on_the_tie_line(yard, protocol)
    yard.faults.refuse_writes = True

    assert await yard.command(*command) == "failed invalid_now"


@pytest.mark.parametrize("protocol", ["rtu", "ascii"])
async def test_a_converter_that_took_a_start_gets_no_repeat(yard, protocol):
    await yard.add(ptq(protocol, relay_time=0.3))

    assert await yard.command("start") == DONE
    assert yard.taken == ["start"]


async def test_a_start_whose_acknowledgement_is_lost_is_confirmed_by_the_report(yard):
    await yard.add(ptq())
    yard.faults.once(drop(), request=frame("rtu", 1))

    assert await yard.command("start") == DONE
    assert yard.taken == ["start"]


async def test_a_converter_that_rejects_the_frame_fails_it(yard):
    await yard.add(ptq())
    yard.faults.once(replace(yard.simulated.frame(4, b"\x81")), request=frame("rtu", 1))

    assert await yard.command("start") == "failed rejected"


async def test_an_invalid_repeat_does_not_prove_that_the_first_failed(yard):
    await yard.add(ptq("direct"))
    hear = yard.simulated.hear
    deafen(yard, frame("direct", 1))
    start = await yard.begin_sent("start")
    await asyncio.sleep(0.05)
    yard.simulated.hear, yard.faults.refuse_writes = hear, True

    assert await start == "unknown no_answer"


@every
async def test_the_power_angle_is_set_once_and_read_back(yard, protocol):
    await on_the_tie_line(yard, protocol)

    assert await yard.command("power_angle", 45) == DONE
    assert await yard.command("power_angle", 81) == "refused out_of_range"
    assert yard.simulated.power_angle == 45
    assert len(yard.on_wire(frame(protocol, 5, 45))) == 1


async def test_a_power_angle_that_the_parameters_do_not_show_is_never_skipped(yard):
    await on_the_tie_line(yard, "rtu")
    yard.simulated.pin(host_power_angle=None)

    assert await yard.command("power_angle", 80) == "unknown not_observable"
    assert yard.device.reading.values["power_angle"] is None
    assert await yard.command("power_angle", 30) == DONE

    assert yard.device.reading.values["power_angle"] == 30
    assert len(yard.on_wire(frame("rtu", 5, 30))) == 1


async def test_a_power_angle_that_showed_before_confirms_nothing(yard):
    await on_the_tie_line(yard, "rtu")
    yard.simulated.pin(host_power_angle=None)
    await yard.command("power_angle", 80)
    deafen(yard, frame("rtu", 5, 30))

    assert await yard.command("power_angle", 30) == "unknown no_answer"
    assert yard.device.reading.values["power_angle"] is None


async def test_a_generator_has_no_power_angle(yard):
    await yard.add(ptq())
    await until(lambda: yard.device.reading.text("channel_mode"))

    assert await yard.command("power_angle", 45) == "refused not_a_line"
    assert yard.taken == []


@pytest.mark.parametrize(("protocol", "baudrate"), [("direct", 1200), ("ascii", 4800)])
async def test_an_approval_gets_through_a_slow_line(yard, protocol, baudrate):
    await yard.add(ptq(protocol), baudrate=baudrate, settle=10)
    yard.simulated.settings.needs_approval = True
    yard.plant.unit_2.pin(frequency=50.15)
    yard.simulated.press(Order.START)
    await asyncio.sleep(35)

    assert await yard.command("approve_close") == DONE
