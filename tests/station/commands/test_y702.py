"""The transfer switch's commands under a line's faults."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.powerhouse.simulator import Faults
from custom_components.powerhouse.simulator import wire as faults

from .support import DONE, UNCHANGED, nhr, until, y702

CLOSE_STANDBY = "01 05 00 02 FF 00 2D FA"
MODE_OFF, MODE_ON = "01 05 00 04 00 00", "01 05 00 04 FF 00"


@pytest.mark.parametrize("key", ["close_normal", "close_standby", "open_both"])
async def test_a_transfer_needs_manual_mode(yard, key):
    await yard.add(y702(automatic=True))

    assert await yard.command(key) == "refused not_manual"
    assert not yard.on_wire("01 05")


@pytest.mark.parametrize("source", ["normal", "standby"])
@pytest.mark.parametrize("volts", [150, 280])
async def test_a_transfer_needs_a_healthy_target(yard, source, volts):
    await yard.add(y702())
    yard.simulated.move("none", 0)
    getattr(yard.plant.service, source).pin(voltages=(230, 230, volts))

    assert await yard.command(f"close_{source}") == f"refused {source}_unhealthy"
    assert not yard.on_wire("01 05")


@pytest.mark.parametrize(
    ("volts", "readings"),
    [
        ((230, 230, 0), "230 / 230 / 0 V (187…264 V)"),
        ((230, 0, 0), "230 / 0 / 0 V (187…264 V)"),
        ((230, 150, 230), "230 / 150 / 230 V (187…264 V)"),
    ],
)
async def test_a_healthy_flag_that_the_voltages_deny_permits_no_close(yard, volts, readings):
    await yard.add(y702(flag_delay=60))
    yard.simulated.move("none", 0)
    yard.plant.service.normal.pin(voltages=volts)

    assert await yard.command("close_normal") == "refused flags_disagree"
    assert yard.values == {"readings": readings}
    await asyncio.sleep(16)
    assert [doubt.cause for doubt in yard.device.driver.doubts()] == ["flags_disagree"]
    assert yard.device.reading.number("normal_voltage_b") == volts[1]
    assert await yard.command("close_normal") == "refused flags_disagree"
    assert await yard.command("open_both") == UNCHANGED
    assert not yard.on_wire("01 05")


async def test_thresholds_that_are_not_set_bar_no_transfer(yard):
    zeros = {f"{s}_{t}voltage": 0 for s in ("normal", "standby") for t in ("over", "under")}
    await yard.add(y702(**zeros))

    assert await yard.command("open_both") == DONE


@pytest.mark.parametrize("single_phase", [False, True])
async def test_one_live_phase_suggests_a_single_phase_supply_unless_flagged(yard, single_phase):
    await yard.add(y702(single_phase=single_phase), settle=0)
    yard.plant.service.standby.pin(voltages=(221, 0, 0))
    await asyncio.sleep(7)
    driver, expected = yard.device.driver, {"single_phase"} if single_phase else set()

    assert {doubt.cause for doubt in driver.doubts()} == expected
    assert set(yard.device.model.panel.suggests(driver.reading.values)) == expected
    cause = "single_phase" if single_phase else "standby_unhealthy"
    assert await yard.command("close_standby") == f"refused {cause}"


async def test_an_odd_threshold_bars_only_a_close_onto_its_source(yard):
    await yard.add(y702(standby_overvoltage=9999))

    assert await yard.command("close_standby") == "refused source_unproven"
    assert await yard.command("open_both") == DONE
    assert await yard.command("close_normal") == DONE


@pytest.mark.parametrize("register", [0, 1, 230, 2300, 0xFFFF])
async def test_an_unrelated_device_that_answers_every_read_gets_no_write(yard, register):
    await yard.add(y702(), settle=0)
    yard.simulated.hear = lambda heard: (
        b"\x01\x01\x41"
        if heard.data[1] == 0x01
        else bytes([0x03, 2 * heard.data[5]]) + register.to_bytes(2) * heard.data[5]
    )
    await asyncio.sleep(3)

    for key, value in (("open_both", None), ("automatic", True), ("priority", "standby")):
        assert await yard.command(key, value) == "refused not_identified"
    assert not yard.on_wire("01 05")


async def test_a_breaker_that_is_closed_gets_no_close(yard):
    await yard.add(y702())

    assert await yard.command("close_normal") == UNCHANGED
    assert not yard.on_wire("01 05")


@pytest.mark.parametrize("echo", [False, True])
async def test_a_lost_acknowledgement_is_made_up_for_by_the_breaker(yard, echo):
    await yard.add(y702(), faults=Faults(echo=echo, lose_acknowledgements=True))

    assert await yard.command("close_standby") == DONE
    assert len(yard.on_wire(CLOSE_STANDBY)) == 1
    assert yard.plant.service.position == "standby"


async def test_an_echo_with_no_device_is_never_confirmed(yard):
    await yard.add(y702(), faults=Faults(echo=True))
    yard.after_checks(lambda: setattr(yard.simulated, "powered", False))

    assert await yard.command("close_standby") == "unknown lost_contact"
    assert len(yard.on_wire(CLOSE_STANDBY)) == 1
    assert await yard.press("close_standby") == "refused not_connected"


@pytest.mark.parametrize("echo", [False, True])
async def test_a_refused_write_fails(yard, echo):
    await yard.add(y702(), faults=Faults(echo=echo, refuse_writes=True))

    assert await yard.command("close_standby") == "failed rejected"
    assert yard.values == {"code": 2}
    assert len(yard.on_wire(CLOSE_STANDBY)) == 1


async def test_a_gateway_that_heard_no_reply_proves_nothing(yard):
    await yard.add(y702())
    silence = yard.simulated.frame(1, b"\x85\x0b")
    yard.faults.once(faults.replace(silence), request=b"\x01\x05")

    assert await yard.command("close_standby") == DONE


@pytest.mark.parametrize(
    ("fault", "ending"), [("stuck", "no_change"), ("stuck_open", "transfer_incomplete")]
)
async def test_an_acknowledgement_confirms_nothing(yard, fault, ending):
    await yard.add(y702(**{fault: True}))

    assert await yard.command("close_standby") == f"unknown {ending}"
    assert len(yard.on_wire(CLOSE_STANDBY)) == 1


@pytest.mark.parametrize("slow", [0, 3])
@pytest.mark.parametrize("toggles", [False, True])
async def test_the_mode_is_set_under_both_readings_of_coil_4(yard, toggles, slow):
    await yard.add(y702(mode_coil_toggles=toggles, show_delay=slow))

    for automatic in (True, False):
        assert await yard.command("automatic", automatic) == DONE
        assert await yard.command("automatic", automatic) == UNCHANGED
        assert yard.simulated.automatic is automatic

    assert (len(yard.on_wire(MODE_OFF)), len(yard.on_wire(MODE_ON))) == (1, 1 + toggles)
    assert yard.bench.history("switch", "automatic") == [False, True, False]


@pytest.mark.parametrize(
    ("meanwhile", "ending"),
    [("lockout", "failed read_back_differs"), ("silence", "unknown lost_contact")],
)
async def test_the_second_mode_write_is_guarded_like_the_first(yard, meanwhile, ending):
    await yard.add(y702(automatic=True, mode_coil_toggles=True))
    task = await yard.begin_sent("automatic", False)

    if meanwhile == "lockout":
        await yard.lock_out()
    else:
        yard.faults.cable_pulled = True

    assert await task == ending
    assert not yard.on_wire(MODE_ON)


async def test_the_second_mode_write_does_not_undo_a_first_that_shows_at_the_last_moment(yard):
    await yard.add(y702(automatic=True))
    for step in range(8):
        yard.simulated.show_delay = 3.9 + 0.015 * step
        task = await yard.begin_sent("automatic", False)
        await until(lambda: yard.device.reading.flag("automatic") is False or task.done())  # noqa: B023
        shown = asyncio.get_running_loop().time()
        await task

        assert all(at < shown - 0.003 for at in yard.on_wire(MODE_ON))
        yard.simulated.automatic = True
        await asyncio.sleep(5)


async def test_standby_priority_forces_automatic_return(yard):
    await yard.add(y702(normal_priority=False))

    assert await yard.command("auto_return", False) == "refused return_forced"
    assert await yard.command("auto_return", True) == UNCHANGED
    assert yard.taken == []


async def test_another_model_at_the_address_gets_no_command(yard):
    await yard.add(replace(nhr(), address=1), configured=[y702()])

    assert await yard.press("open_both") == "refused wrong_model"
    assert not yard.on_wire("01 05")


@pytest.mark.parametrize(("key", "value"), [("open_both", None), ("automatic", True)])
async def test_ports_that_swap_just_before_the_press_get_no_command(yard, key, value):
    await yard.add(y702(), nhr(), configured=[y702()])
    yard.simulated.address, yard.bench.devices["monitor"].address = 9, 1

    assert (await yard.command(key, value)).startswith("refused")
    assert not yard.on_wire("01 05")


async def test_a_mode_that_our_second_write_undoes_is_not_confirmed(yard):
    await yard.add(y702(automatic=True))
    hear, loop = yard.simulated.hear, asyncio.get_running_loop()

    def slowly(heard):
        if heard.data[1] != 0x05:
            return hear(heard)
        loop.call_later(5, hear, heard)
        return heard.data[1:-2]

    yard.simulated.hear = slowly

    assert await yard.command("automatic", False) == "failed read_back_differs"
