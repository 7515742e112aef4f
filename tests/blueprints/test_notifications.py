"""The two blueprints that only notify."""

from asyncio import sleep

import pytest
from homeassistant.components import persistent_notification

from custom_components.powerhouse.simulator.models.nhr3800.registers import LATCHES, YES
from tests.rig import SPEED, Y702, only


@pytest.fixture
async def switch(rig):
    await rig.add_line(only(Y702))
    return rig.simulated(Y702)


async def test_an_outage_is_told_twice(rig, switch, blueprint):
    await blueprint.use("notify_transfer", transfer_switch=rig.device_id(Y702))
    rig.station.run("grid_outage")
    await sleep(55)
    out, back = blueprint.messages
    assert out.startswith(
        "The load is on the standby source. The other source failed. The load was"
    )
    assert back.startswith("The load is on the normal source. The controller returned it.")
    assert "The load was dark for 1." in back


async def test_a_blip_is_ignored_and_the_next_move_is_not(rig, switch, blueprint):
    await blueprint.use("notify_transfer", transfer_switch=rig.device_id(Y702))
    switch.automatic = False
    for target, seconds in (("standby", 4), ("normal", 20)):
        switch.move(target, rig.hass.loop.time())
        await sleep(seconds)
    await rig.reload()
    rig.station.run("pull_cable")
    await sleep(40)
    assert blueprint.messages == []
    for target, seconds in (("standby", 2), ("normal", 2), ("standby", 20)):
        switch.move(target, rig.hass.loop.time())
        await sleep(seconds)
    [message] = blueprint.messages
    assert "on the standby source. It was done at the panel." in message


async def test_a_failure_is_told_in_the_systems_language(rig, switch, blueprint):
    rig.hass.config.language = "zh-Hans"
    await blueprint.use("notify_transfer", transfer_switch=rig.device_id(Y702))
    switch.stuck = rig.plant.service.normal.failed = True
    await sleep(25)
    assert blueprint.messages == ["切换失败：应当切换，但 15 秒后仍未完成。"]


async def test_a_failure_whose_start_was_not_seen_is_told_with_no_time(rig, switch, blueprint):
    await blueprint.use("notify_transfer", transfer_switch=rig.device_id(Y702))
    rig.station.run("pull_cable")
    switch.stuck = rig.plant.service.normal.failed = True
    await sleep(55)
    rig.plant.service.standby.failed, rig.plant.service.normal.failed = True, False
    await sleep(5)
    rig.station.run("pull_cable")
    rig.plant.service.normal.failed = True
    await sleep(85)
    assert blueprint.messages == [
        "A transfer was due, and did not come.",
        "The load has no healthy source. The standby source is not up.",
    ]


@pytest.mark.parametrize("wanted", [False, True])
async def test_a_move_that_is_undone_unseen_is_not_told_last(rig, switch, blueprint, wanted):
    await blueprint.use(
        "notify_transfer", transfer_switch=rig.device_id(Y702), tell_unobserved=wanted, blip=30
    )
    switch.automatic = False
    switch.move("standby", rig.hass.loop.time())
    await sleep(2)
    rig.wire.faults.cable_pulled = True
    await rig.until(Y702, "connected", "off")
    switch.move("normal", rig.hass.loop.time())
    await sleep(2)
    rig.wire.faults.cable_pulled = False
    await sleep(30)
    told = "The load is on the normal source. The move was not observed, so its time is unknown."
    assert blueprint.messages == [told] * wanted


@pytest.mark.parametrize("wanted", [False, True, None])
async def test_an_unobserved_move_is_told_only_on_request(rig, switch, blueprint, wanted):
    await blueprint.use(
        "notify_transfer", transfer_switch=rig.device_id(Y702), tell_unobserved=wanted
    )
    rig.station.run("pull_cable")
    rig.plant.service.normal.failed = True
    await sleep(40)
    told = "The load is on the standby source. The move was not observed, so its time is unknown."
    assert blueprint.messages == [told] * bool(wanted)


async def test_an_overspeed_that_only_a_latched_relay_shows_is_told(rig, blueprint):
    await rig.add_line(only(SPEED))
    await blueprint.use("overspeed_alert", speed_monitor=rig.device_id(SPEED))
    rig.simulated(SPEED).settings[LATCHES + 2] = YES
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    for frequency in (72, 50):
        rig.plant.unit_1.pin(frequency=frequency)
        await sleep(2)
    await rig.reload(8)
    await rig.reload(8)
    assert blueprint.messages == [
        "There was an overspeed. The speed is now 100.0 % of rated speed."
    ]


async def test_overspeed_is_told_once_whether_seen_or_found(rig, blueprint):
    await rig.add_line(only(SPEED))
    await blueprint.use("overspeed_alert", speed_monitor=rig.device_id(SPEED))
    rig.station.run("load_rejection")
    await sleep(40)
    rig.station.run("pull_cable")
    await sleep(5)
    rig.plant.unit_1.pin(frequency=60)
    await sleep(30)
    await rig.reload()
    seen, found = blueprint.messages
    assert seen.endswith("of rated speed, against a threshold of 115.0 %.")
    assert found == "Overspeed: 120.0 % of rated speed. Its start was not observed."


async def test_the_default_is_a_notification_in_home_assistant(rig, switch, blueprint):
    shown = {}
    persistent_notification.async_register_callback(rig.hass, lambda _, new: shown.update(new))
    await blueprint.use("notify_transfer", transfer_switch=rig.device_id(Y702), notify=None)
    await blueprint.call("trigger")
    assert [(each["title"], each["message"]) for each in shown.values()] == [
        ("Transfer switch", "The load is on the normal source.")
    ]


async def test_an_overspeed_that_only_a_relay_shows_is_told(rig, blueprint):
    await rig.add_line(only(SPEED))
    await blueprint.use("overspeed_alert", speed_monitor=rig.device_id(SPEED))
    monitor = rig.simulated(SPEED)
    monitor.false_speed = 30_000
    monitor.unit.pin(frequency=60)
    await sleep(3)
    assert blueprint.messages == ["Overspeed: a relay has picked up. The speed is unavailable."]
