"""What happens before automations listen reaches them once."""

import asyncio
import time
from asyncio import sleep
from contextlib import AsyncExitStack, suppress

import pytest
from homeassistant import loader
from homeassistant.core import CoreState, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import frame
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_capture_events,
    async_mock_service,
    async_test_home_assistant,
)

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.history import delivery
from custom_components.powerhouse.history.keys import EVENT_JOURNAL
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.station.journal import Entry
from custom_components.powerhouse.station.journal.reserve import SLOT_SIZE
from tests.blueprints.conftest import NOTIFY
from tests.clock import warp
from tests.rig import PTQ, SPEED, SPEED_2, Y702, Rig, only, subentry
from tests.stateful.site import Site
from tests.station.journal.support import no_file_may_grow_past, slow_disk, sql
from tests.wall_clock import WEEK

ON_STANDBY = "The load is on the standby source."
ON_NORMAL = "The load is on the normal source."
BEFORE = "This was before Home Assistant last started."


class Computer(Site):
    """`boot` leaves Home Assistant waiting for other integrations, until `finish_starting`."""

    device, entity_id = Rig.device, Rig.entity_id

    async def boot(self):
        self.folder.mkdir(exist_ok=True)
        hass = self.hass = await self._life.enter_async_context(
            async_test_home_assistant(
                config_dir=str(self.folder), initial_state=CoreState.not_running
            )
        )
        frame.async_setup(hass)
        hass.data.pop(loader.DATA_CUSTOM_COMPONENTS)
        self.admin = None
        self.fired = async_capture_events(hass, EVENT_JOURNAL)
        self._notified = async_mock_service(hass, "test", "notify")
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            entry_id="LINE",
            data={"type": "gateway", "host": "127.0.0.1", "port": self.station.port},
            subentries_data=[subentry(each) for each in self.roster.values()],
        )
        self.entry.add_to_hass(hass)
        assert await hass.config_entries.async_setup(self.entry.entry_id)
        config = {"automation": list(self.automations())}
        for domain in ("homeassistant", "automation"):
            assert await async_setup_component(hass, domain, config)
        await sleep(4)

    def automations(self):
        def blueprint(name, **inputs):
            use = {"path": f"powerhouse/{name}.yaml", "input": inputs}
            return {"alias": name, "use_blueprint": use}

        if Y702 in self.roster:
            switch = {"transfer_switch": self.device_id(Y702)}
            yield blueprint("notify_transfer", **switch, tell_unobserved=True, notify=NOTIFY)
            yield blueprint("shed_loads", **switch, loads=["switch.heater"])
            message = "{{ trigger.to_state.attributes.command }}"
            yield {
                "mode": "queued",
                "triggers": {
                    "trigger": "powerhouse.command_ended",
                    "target": {"device_id": self.device_id(Y702)},
                },
                "actions": {"action": "test.notify", "data": {"message": message}},
            }
        if SPEED in self.roster:
            yield blueprint("overspeed_alert", speed_monitor=self.device_id(SPEED), notify=NOTIFY)
        if PTQ in self.roster:
            yield blueprint(
                "synchronize_at_rated_speed",
                speed_monitor=self.device_id(SPEED_2),
                synchronizer=self.device_id(PTQ),
                prepare=[{"action": "test.notify", "data": {"message": "Prepared"}}],
                notify=NOTIFY,
            )

    async def finish_starting(self, settle=12):
        await self.hass.async_start()
        await sleep(settle)

    async def full_disk(self):
        """The reserve is overwritten in place, but the journal's log must grow."""
        journal = get_hub(self.hass).journal
        filler = {"series": {"x": "x" * 2 * SLOT_SIZE}}
        await journal.write(Entry(time.time(), "", "", "trace", "filler", filler))
        return no_file_may_grow_past(journal.path.with_name("journal.db-wal").stat().st_size)

    async def move(self, to):
        self.plant.service.normal.failed = to == "standby"
        await sleep(25)

    @property
    def messages(self):
        return sorted(call.data["message"] for call in self._notified)

    @property
    def told(self):
        """Return the first sentence of each message, in order."""
        return [call.data["message"].split(". ")[0].rstrip(".") + "." for call in self._notified]


@pytest.fixture
async def computer(tmp_path, socket_enabled, hass_storage):
    asyncio.get_running_loop().set_debug(False)
    with warp():
        async with AsyncExitStack() as stack:

            async def make(*devices):
                made = await stack.enter_async_context(Computer(tmp_path, only(*devices)))
                await made.boot()
                return made

            yield make


async def test_what_is_found_at_a_slow_start_is_told_and_acted_on_once(computer):
    pc = await computer(Y702, SPEED)
    await pc.finish_starting(1)
    await pc.shut_down()
    await pc.move("standby")
    pc.plant.unit_1.pin(frequency=60)
    await pc.boot()
    turned_off = []

    @callback
    def turn_off(call):
        turned_off.append(call)
        pc.hass.loop.call_later(1, pc.hass.states.async_set, "switch.heater", "off")

    pc.hass.states.async_set("switch.heater", "on")
    pc.hass.services.async_register("switch", "turn_off", turn_off)
    assert pc.state(Y702, "source") == "standby"
    recorded = await pc.records("event", "alarm")
    assert {"transfer.to_standby", "overspeed.raised"} < {each.event for each in recorded}
    assert not pc.fired

    await pc.finish_starting(3)
    await pc.reload()
    assert pc.messages == [
        "Overspeed: 120.0 % of rated speed. Its start was not observed.",
        f"{ON_STANDBY} The move was not observed, so its time is unknown.",
    ]
    assert len(turned_off) == 1
    await pc.shut_down()
    await pc.boot()
    await pc.finish_starting(3)
    assert not pc.messages
    assert not [each for each in pc.fired if each.data.get("missed")]


async def test_what_is_seen_during_a_start_arrives_in_order_with_its_true_time(computer, wall):
    wall.error = -WEEK
    pc = await computer(Y702)
    await pc.move("standby")
    await pc.reload()
    await pc.move("normal")
    await pc.command(Y702, "automatic", False)
    wall.error = 0
    assert pc.state(Y702, "transfer") == "unknown"
    await pc.finish_starting()

    assert [each for each in pc.told if each != "automatic."] == [ON_STANDBY, ON_NORMAL]
    assert pc.told.count("automatic.") == 1
    recorded = sorted(await pc.records("event"), key=lambda each: each.id)
    fired = [each for each in pc.fired if each.data["kind"] == "event"]
    assert [(each.data["event"], each.time_fired_timestamp) for each in fired] == [
        (each.event, pytest.approx(each.time, abs=0.1)) for each in recorded
    ]
    last = pc.hass.states.get(pc.entity_id(Y702, "transfer")).attributes
    [back] = [each for each in recorded if each.event == "transfer.to_normal"]
    assert last["timestamp"] == pytest.approx(back.time, abs=0.1)
    assert 5 < last["held_for"] < 25


async def test_held_moves_are_told_in_order_and_with_no_second_wait(computer):
    pc = await computer(Y702)
    await pc.move("standby")
    pc.wire.faults.cable_pulled = True
    await pc.move("normal")
    pc.wire.faults.cable_pulled = False
    await sleep(8)
    await pc.move("standby")
    pc.simulated(Y702).stuck = True
    await pc.move("normal")
    await pc.finish_starting(1)
    assert pc.told[:3] == [ON_STANDBY, ON_NORMAL, ON_STANDBY]
    assert [each[:18] for each in pc.told[3:]] == ["A transfer was due"]


async def test_a_held_blip_is_ignored_and_a_held_move_waits_what_is_left(computer):
    pc = await computer(Y702)
    switch = pc.simulated(Y702)
    switch.automatic = False
    for target, seconds in (("standby", 4), ("normal", 20), ("standby", 7)):
        switch.move(target, pc.hass.loop.time())
        await sleep(seconds)
    await pc.finish_starting(3)
    assert not pc.told
    await sleep(2)
    assert pc.told == [ON_STANDBY]


@pytest.mark.parametrize(("unloaded_for", "told"), [(5, [ON_STANDBY]), (60, [])])
async def test_an_event_waits_for_a_reload_but_not_for_a_line_that_is_off(
    computer, unloaded_for, told
):
    pc = await computer(Y702)
    await pc.move("standby")
    await pc.hass.config_entries.async_unload(pc.entry.entry_id)
    await pc.finish_starting(unloaded_for)
    await pc.reload(12)
    assert pc.told == told


async def test_what_a_start_that_never_finished_saw_is_told_at_the_next_one(computer):
    pc = await computer(Y702, SPEED)
    pc.station.run("load_rejection")
    await pc.move("standby")
    await sleep(15)
    await pc.kill()
    await pc.boot()
    await pc.shut_down()
    await pc.boot()
    await pc.finish_starting()
    assert pc.messages == [
        f"{ON_STANDBY} {BEFORE}",
        "There was an overspeed before Home Assistant last started.",
    ]
    assert pc.state(Y702, "transfer") == "unknown"
    events = [each.data["event"] for each in pc.fired]
    assert sorted(events) == sorted(e.event for e in await pc.records() if e.kind != "trace")
    await pc.kill()
    await pc.boot()
    await pc.finish_starting()
    assert not pc.messages


async def test_a_journal_of_an_older_release_is_not_told_again(computer):
    pc = await computer(Y702)
    await pc.move("standby")
    path = get_hub(pc.hass).journal.path
    await pc.shut_down()
    sql(path, "DELETE FROM state WHERE key = 'announce'")
    await pc.boot()
    await pc.finish_starting()
    assert not pc.messages


async def test_a_full_disk_neither_holds_notices_back_nor_repeats_them(computer):
    pc = await computer(Y702)
    await pc.move("standby")
    with await pc.full_disk():
        await pc.finish_starting()
        await pc.move("normal")
        assert get_hub(pc.hass).journal.problem
        assert pc.told == [ON_STANDBY, ON_NORMAL]
        await pc.shut_down()
    await pc.boot()
    await pc.kill()
    await pc.boot()
    await pc.finish_starting()
    assert not pc.messages
    assert not [each for each in pc.fired if "transfer." in each.data["event"]]


async def test_what_is_found_on_a_full_disk_is_told_at_once_and_only_once(computer):
    pc = await computer(Y702, SPEED)
    await pc.finish_starting(1)
    await get_hub(pc.hass).journal.begin_backup()  # keeps the log at its size
    with await pc.full_disk():
        await pc.shut_down()
        await pc.move("standby")
        pc.plant.unit_1.pin(frequency=60)
        await pc.boot()
        await pc.finish_starting(3)
        assert get_hub(pc.hass).journal.problem
        assert sorted(pc.told) == ["Overspeed: 120.0 % of rated speed.", ON_STANDBY]
        await pc.shut_down()
        await pc.boot()
        await pc.finish_starting(3)
    await sleep(10)
    assert not pc.messages
    events = [each.event for each in await pc.records()]
    assert events.count("transfer.to_standby") == events.count("overspeed.raised") == 1


@pytest.mark.parametrize("write_time", [0, 2])
async def test_a_command_that_a_kill_cut_off_ends_at_the_next_start(computer, write_time):
    pc = await computer(Y702)
    await pc.finish_starting(1)
    intent = {"command": "automatic", "value": False, "cause": "interrupted"}
    device = pc.device(Y702)
    await get_hub(pc.hass).journal.write(
        Entry(time.time(), device.id, device.name, "command", "unknown", intent)
    )
    for expected in (["automatic"], []):
        await pc.kill()
        with slow_disk(write_time):
            await pc.boot()
            await pc.finish_starting(1 + 10 * write_time)
        await sleep(3 * write_time)
        assert pc.messages == expected
        ends = [each.data["event"] for each in pc.fired if each.data["kind"] == "command"]
        assert ends == ["unknown"] * len(expected)


async def test_a_press_that_a_slow_disk_refused_does_not_end_again_after_a_kill(computer):
    pc = await computer(Y702)
    await pc.finish_starting(1)
    with slow_disk(2), suppress(HomeAssistantError):
        await pc.command(Y702, "automatic", False)
    await sleep(3)
    assert pc.messages == ["automatic"]
    await pc.kill()
    await pc.boot()
    await pc.finish_starting(1)
    assert not pc.messages
    assert [each.event for each in await pc.records("command")] == ["refused"]


async def test_an_unfinished_start_on_a_full_disk_is_told_from_the_reserve(computer):
    pc = await computer(Y702)
    with await pc.full_disk():
        await pc.move("standby")
        await pc.shut_down()
    await pc.boot()
    await pc.finish_starting()
    assert pc.messages == [f"{ON_STANDBY} {BEFORE}"]


async def test_the_queue_has_a_limit(computer, monkeypatch, caplog):
    monkeypatch.setattr(delivery, "MOST_HELD", 20)
    pc = await computer(Y702)
    for count in range(30):
        get_hub(pc.hass).journal.post(Entry(time.time(), "", "", "event", "x", {"count": count}))
    await sleep(1)
    await pc.finish_starting(1)
    assert [each.data["count"] for each in pc.fired] == list(range(10, 30))
    assert "did not reach automations" in caplog.text


@pytest.mark.parametrize("held_for", [1, 20])
async def test_rated_speed_starts_synchronizing_only_while_it_is_fresh(computer, held_for):
    pc = await computer(PTQ, SPEED_2)
    synchronizer = pc.simulated(PTQ)
    synchronizer.unit.stand_still()
    await sleep(10)
    synchronizer.unit.start()
    rated = asyncio.Event()
    pc.device(SPEED_2).subscribe_events(lambda event: event.type == "rated_speed" and rated.set())
    await rated.wait()
    await sleep(held_for)
    await pc.finish_starting(8)
    if held_for == 1:
        assert pc.messages == ["Prepared"]
        assert "start" in [each.data["command"] for each in await pc.records("command")]
    else:
        [message] = pc.messages
        assert "while Home Assistant was starting" in message
        assert not await pc.records("command")
