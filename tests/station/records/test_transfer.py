"""A transfer switch's events, alarms, outages and counters."""

import asyncio
from asyncio import sleep

import pytest

from custom_components.powerhouse.devices.first_contact import Profile
from custom_components.powerhouse.simulator import Jitter
from custom_components.powerhouse.simulator.encoding import with_crc
from custom_components.powerhouse.simulator.wire import Faults, drop, replace
from tests.rig import Y702
from tests.wall_clock import WEEK

STATES = b"\x01\x01"
NO_SUPPLY = "load_without_supply"


def move(switch, target):
    switch.simulated.move(target, asyncio.get_running_loop().time())


@pytest.fixture
async def switch(watch):
    return await watch(Y702)


@pytest.fixture
async def manual(watch):
    return await watch(Y702, before=lambda each: setattr(each.simulated, "automatic", False))


async def test_an_outage_gives_one_event_for_each_transfer(switch):
    switch.run("grid_outage")
    await sleep(20)
    assert await switch.active_alarms() == {"normal_lost"}
    await sleep(60)

    assert switch.heard() == [
        *("normal_lost", "standby_restored", "to_standby"),
        *("normal_restored", "to_normal", "standby_lost"),
    ]
    out, back = switch.last("to_standby"), switch.last("to_normal")
    assert (out["from"], out["to"], out["cause"]) == ("normal", "standby", "source_failed")
    assert (back["from"], back["to"], back["cause"]) == ("standby", "normal", "return")
    first, second = switch.plant.service.transfers
    assert out["dark_time"] == pytest.approx(first.dark_time, abs=0.15)
    assert back["dark_time"] == pytest.approx(second.dark_time, abs=0.15)
    [outage] = await switch.records("outage")
    assert outage.data["duration"] == pytest.approx(30, abs=0.15)
    assert outage.data["watched_throughout"]
    assert not await switch.active_alarms()
    assert switch.total("transfers") == 2
    on_standby = second.opened_at - first.closed_at
    assert switch.total("standby_time") == pytest.approx(on_standby, abs=0.3)


async def test_an_event_is_stamped_by_its_first_frame(manual):
    move(manual, "standby")
    await sleep(3)
    first = next(each for each in manual.bench.readings[Y702] if each.text("source") == "standby")
    [entry] = await manual.records("event", "transfer")
    assert entry.time == first.time == manual.recorder.memory.get("standby_since")
    assert entry.data["cause"] == "local"


async def test_a_sagging_source_is_not_dark(switch):
    switch.plant.service.normal.pin(voltages=(150, 229, 233))
    await sleep(15)
    assert switch.last("to_standby")["cause"] == "source_failed"
    assert switch.last("to_standby")["dark_time"] == pytest.approx(1, abs=0.15)


async def test_a_switch_quicker_than_the_voltage_readings(manual):
    manual.simulated.transit_time = 0.3
    manual.plant.service.normal.failed = True
    await manual.bench.until(Y702, "normal_voltage_a", 0)
    move(manual, "standby")
    await sleep(3)
    [truth] = manual.plant.service.transfers
    assert manual.last("to_standby")["dark_time"] == pytest.approx(truth.dark_time, abs=0.15)


async def test_both_open_is_a_position_only_if_it_lasts(manual):
    move(manual, "none")
    await sleep(4)
    assert manual.heard("transfer") == []
    await sleep(6)
    assert manual.heard("transfer") == ["to_none"]
    move(manual, "normal")
    await sleep(3)
    assert manual.last("to_normal")["from"] == "none"
    assert manual.last("to_normal")["dark_time"] == pytest.approx(11, abs=0.15)
    assert manual.total("transfers") == 1


async def test_a_controller_may_spend_its_delays_in_both_open(switch):
    switch.simulated.transit_time = 9
    switch.plant.service.normal.failed = True
    await sleep(25)
    assert switch.heard("transfer") == ["to_standby"]


async def test_closing_on_the_same_source_is_no_transfer(manual):
    move(manual, "none")
    await sleep(1)
    move(manual, "normal")
    await sleep(10)
    assert manual.heard("transfer") == []
    [entry] = await manual.records("event", "transfer")
    assert entry.event == "transfer.reclosed"
    assert entry.data["dark_time"] == pytest.approx(2, abs=0.15)


async def test_both_closed(manual):
    manual.plant.service.standby_closed = True
    await sleep(20)
    assert await manual.active_alarms() == {"both_closed"}
    manual.plant.service.normal_closed = False
    await sleep(2)
    assert manual.heard()[-2:] == ["both_closed", "to_standby"]
    assert (manual.last("to_standby")["from"], manual.last("to_standby")["dark_time"]) == (
        "normal",
        0,
    )
    assert not await manual.active_alarms()


async def test_a_transfer_that_does_not_come_fails_once(switch):
    switch.simulated.stuck = switch.plant.service.normal.failed = True
    await sleep(15)
    assert switch.heard("transfer") == []
    await sleep(10)
    assert switch.last("failed")["reason"] == "did_not_move"
    await switch.blind()
    await switch.restart()
    await sleep(30)
    switch.simulated.automatic = False
    await sleep(2)
    assert switch.heard("transfer") == ["failed"]
    assert "transfer_failed" in await switch.active_alarms()

    switch.simulated.stuck, switch.simulated.automatic = False, True
    await sleep(10)
    assert await switch.active_alarms() == {"normal_lost"}


async def test_a_long_delay_of_the_controller_is_waited_for(watch):
    switch = await watch(Y702, before=lambda each: setattr(each.simulated, "transfer_delay", 60))
    switch.plant.service.normal.failed = True
    await sleep(75)
    assert switch.heard("transfer") == ["to_standby"]


async def test_a_standby_set_that_does_not_start(switch):
    switch.plant.service.standby.failed = switch.plant.service.normal.failed = True
    await sleep(50)
    assert switch.last("failed")["reason"] == "standby_not_ready"


async def test_a_return_that_does_not_come(switch):
    switch.run("grid_outage")
    await sleep(20)
    switch.simulated.stuck = True
    await sleep(30)
    assert (switch.last("failed")["to"], switch.last("failed")["cause"]) == ("normal", "return")


async def test_a_mechanism_that_opens_and_does_not_close(switch):
    switch.simulated.stuck_open = switch.plant.service.normal.failed = True
    await sleep(40)
    assert sorted(switch.heard("transfer")) == ["failed", "to_none"]


@pytest.mark.parametrize("setting", ["automatic", "auto_return"])
async def test_nothing_is_due_that_the_controller_is_set_not_to_do(switch, setting):
    switch.run("grid_outage")
    await sleep(20)
    setattr(switch.simulated, setting, False)
    await sleep(60)
    assert switch.heard("transfer") == ["to_standby"]


@pytest.mark.parametrize(
    ("coils", "shows"),
    [(0x00, False), (0x74, False), (0x7B, False), (0x78, True), (0x7C, True), (0x7D, True)],
)
async def test_one_bad_frame_is_nothing(switch, coils, shows):
    switch.faults.once(replace(with_crc(bytes([1, 1, 1, coils]))), request=STATES)
    await sleep(1)
    switch.faults.once(drop(), request=STATES)
    await sleep(20)
    shown = switch.bench.history(Y702, "source") + switch.bench.history(Y702, "normal_problem")
    # A frame of zeros is filler, and any change but a breaker's move is read again.
    assert (len(shown) > 2) is shows
    assert await switch.records("event") == await switch.records("alarm") == []


async def test_a_restart_and_a_lost_link_are_nothing(switch):
    switch.plant.service.normal.failed = True
    await sleep(15)
    before = (list(switch.live), await switch.records("event"), await switch.records("alarm"))
    await switch.restart()
    await switch.blind(60)
    assert (switch.live, await switch.records("event"), await switch.records("alarm")) == before
    await switch.restart()
    assert 15 < switch.total("standby_time") < 25


@pytest.mark.parametrize("how", ["link", "restart"])
async def test_a_transfer_that_we_could_not_see(switch, how):
    def fail():
        switch.plant.service.normal.failed = True

    if how == "link":
        await switch.blind(15, fail)
    else:
        await switch.stop()
        fail()
        await sleep(15)
        await switch.start()
    await switch.restart()

    assert switch.live == []
    assert await switch.unobserved() == [
        *("supply.normal_lost", "supply.standby_restored", "transfer.to_standby")
    ]
    [entry] = await switch.records("event", "transfer")
    assert entry.data["cause"] is entry.data["dark_time"] is None
    assert entry.data["last_seen"] is not None
    assert switch.recorder.memory.get("standby_since") is None
    assert await switch.active_alarms() == {"normal_lost"}

    switch.plant.service.normal.failed = False
    await sleep(2)
    [outage] = await switch.records("outage")
    assert outage.data["start"] is outage.data["duration"] is None
    assert outage.data["unobserved"]


async def test_an_outage_that_ends_unseen_has_no_end(switch):
    switch.run("grid_outage")
    await sleep(15)
    await switch.blind(30)
    [outage] = await switch.records("outage")
    assert outage.data["start"] == outage.time
    assert outage.data["end"] is outage.data["duration"] is None
    assert not await switch.active_alarms()


async def test_losing_sight_in_the_middle_of_a_transfer(manual):
    move(manual, "standby")
    await sleep(0.5)
    await manual.blind()
    assert manual.heard("transfer") == []
    [entry] = await manual.records("event", "transfer")
    assert (entry.data["from"], entry.data["dark_time"]) == ("normal", None)
    assert entry.data["unobserved"]


async def test_an_outage_under_way_at_the_first_start_is_an_alarm_and_no_event(watch):
    def before(switch):
        switch.simulated.automatic = False
        switch.plant.service.normal.failed = True
        switch.plant.service.standby.pin(failed=True)
        switch.plant.service.step(0, 0)

    switch = await watch(Y702, before=before)
    assert await switch.records("event") == []
    assert await switch.active_alarms() == {"normal_lost"}


@pytest.mark.parametrize("seed", range(3))
async def test_noise_adds_and_loses_nothing(watch, seed):
    switch = await watch(Y702, seed=seed, jitter=Jitter(), faults=Faults.noisy())
    await sleep(20)
    switch.run("grid_outage")
    await sleep(70)
    assert [each.event.partition(".")[2] for each in await switch.records("event")] == [
        *("normal_lost", "standby_restored", "to_standby"),
        *("normal_restored", "to_normal", "standby_lost"),
    ]


@pytest.mark.parametrize("how", ["both_open", "dead_source"])
async def test_a_load_without_supply_is_one_alarm_until_it_is_supplied(manual, how):
    if how == "both_open":
        move(manual, "none")
    else:
        manual.plant.service.normal.failed = True
    await sleep(5)
    assert NO_SUPPLY not in await manual.active_alarms()
    await sleep(3)
    assert NO_SUPPLY in await manual.active_alarms()
    await manual.restart()
    await manual.blind()
    move(manual, "standby")
    await sleep(3)
    steps = [each.event for each in await manual.records("alarm", NO_SUPPLY)]
    assert steps == [f"{NO_SUPPLY}.raised", f"{NO_SUPPLY}.cleared"]


async def test_a_supply_that_went_and_came_back_while_we_were_stopped(manual):
    await manual.stop()
    move(manual, "none")
    await sleep(1)
    await manual.start()
    await sleep(4)
    [raised] = await manual.records("alarm", NO_SUPPLY)
    assert raised.data["unobserved"]
    await manual.stop()
    move(manual, "normal")
    await manual.start()
    assert not await manual.active_alarms()


async def test_an_ordinary_transfer_is_no_loss_of_supply(switch):
    switch.plant.service.standby.run_up_time = 25
    switch.plant.service.normal.failed = True
    await sleep(35)
    assert switch.last("to_standby")["dark_time"] > 20
    assert await switch.records("alarm", NO_SUPPLY) == []


@pytest.mark.parametrize(("automatic", "seconds"), [(True, 42), (False, 2)])
async def test_a_transfer_that_cannot_come_is_a_loss_of_supply(switch, automatic, seconds):
    switch.plant.service.standby.failed = switch.plant.service.normal.failed = True
    await sleep(8)
    assert NO_SUPPLY not in await switch.active_alarms()
    switch.simulated.automatic = automatic
    await sleep(seconds)
    assert NO_SUPPLY in await switch.active_alarms()


@pytest.mark.parametrize("seconds", [1, 5], ids=["flags_only", "voltages_too"])
async def test_a_controller_that_dies_with_both_sources_is_a_loss_of_supply(switch, seconds):
    switch.plant.service.standby.failed = switch.plant.service.normal.failed = True
    await sleep(seconds)
    switch.simulated.powered = False
    await sleep(15)
    assert NO_SUPPLY in await switch.active_alarms()
    switch.simulated.powered, switch.plant.service.normal.failed = True, False
    await sleep(20)
    assert NO_SUPPLY not in await switch.active_alarms()


async def test_so_is_one_that_falls_silent_with_both_breakers_open(manual):
    move(manual, "none")
    await sleep(2)
    manual.simulated.powered = False
    await sleep(15)
    assert NO_SUPPLY in await manual.active_alarms()


async def test_silence_with_the_load_supplied_is_not(switch):
    await switch.blind()
    assert await switch.records("alarm", NO_SUPPLY) == []


async def test_a_single_phase_supply_is_judged_by_phase_a_alone(watch):
    switch = await watch(Y702, profile=Profile(True, frozenset({"single_phase"})))
    switch.simulated.automatic = False
    switch.plant.service.normal.pin(voltages=(0, 230, 5000))
    await sleep(8)
    assert await switch.active_alarms() == {"normal_lost", "load_without_supply"}
    assert not list(switch.device.driver.doubts())


@pytest.mark.parametrize("failed_for", [7, 7.5, 7.75])
async def test_a_transfer_just_after_we_start_has_a_true_dark_time_or_none(switch, failed_for):
    await switch.stop()
    await switch.bench.halt()
    switch.plant.service.normal.failed = True
    await sleep(failed_for)
    switch.bench.renew()
    switch.device.driver = switch.bench.drivers[Y702]
    await switch.start()
    [entry] = await switch.records("event", "transfer")
    [truth] = switch.plant.service.transfers
    assert entry.data["dark_time"] in (None, pytest.approx(truth.dark_time, abs=0.15))


async def test_the_time_last_seen_is_saved_when_the_clock_is_set(wall, watch):
    wall.error = -WEEK
    switch = await watch(Y702)
    switch.recorder.memory.save()
    wall.error = 0
    await sleep(1)
    saved = switch.journal.lasting_state(f"records/{Y702}")
    assert saved["last_seen"] == pytest.approx(wall.true(), abs=600)


@pytest.mark.parametrize("unsure", ["start", "end", None])
async def test_an_outage_has_a_duration_only_if_both_ends_are_timed(manual, unsure):
    for end, failed in (("start", True), ("end", False)):
        times = 10_000 if end == unsure else 1
        garbled = manual.faults.once(replace(b"\x55" * 6), request=STATES, times=times)
        await sleep(0.5)
        manual.plant.service.normal.failed = failed
        await sleep(4)
        garbled.remaining = 1
        await sleep(10)
    [outage] = await manual.records("outage")
    assert not outage.data["unobserved"]
    assert outage.data["duration"] == (None if unsure else pytest.approx(14.5, abs=0.2))


async def look_away(switch, how, seconds):
    """Miss the flags for so long, and then watch for 4 s."""
    if how == "restart":
        await switch.stop()
        await sleep(seconds)
        await switch.start()
        return
    garbled = switch.faults.once(replace(b"\x55" * 6), request=STATES, times=10_000)
    switch.faults.cable_pulled = how == "link"
    await sleep(seconds)
    garbled.remaining, switch.faults.cable_pulled = 1, False
    await sleep(4)


@pytest.mark.parametrize("how", ["restart", "link", "flags"])
@pytest.mark.parametrize("seconds", [4, 12])
async def test_an_outage_has_no_duration_if_it_could_have_been_two(manual, how, seconds):
    manual.plant.service.normal.failed = True
    await sleep(5)
    await look_away(manual, how, seconds)
    await look_away(manual, how, 4)
    manual.plant.service.normal.failed = False
    await sleep(2)
    [outage] = await manual.records("outage")
    assert None not in (outage.data["start"], outage.data["end"])
    assert outage.data["duration"] == (pytest.approx(21, abs=0.2) if seconds < 10 else None)


@pytest.mark.parametrize("how", ["restart", "link", "flags"])
@pytest.mark.parametrize("seconds", [4, 12])
async def test_the_wait_for_a_transfer_is_true_or_null(switch, how, seconds):
    switch.simulated.stuck = switch.plant.service.normal.failed = True
    await switch.bench.until(Y702, "standby_problem", False)
    await sleep(3)
    await look_away(switch, how, seconds)
    assert switch.heard("transfer") == []
    await sleep(4.5 if seconds < 10 else 15)
    assert switch.heard("transfer") == ["failed"]
    assert switch.last("failed")["waited"] == (pytest.approx(15, abs=0.5) if seconds < 10 else None)


async def test_a_transfer_that_became_due_unseen_has_no_wait(switch):
    await switch.stop()
    switch.simulated.stuck = switch.plant.service.normal.failed = True
    await sleep(8)
    await switch.start()
    await sleep(15)
    assert switch.last("failed")["waited"] is None
