import sqlite3
from contextlib import closing

from custom_components.powerhouse.station.journal import MANUAL, MANUAL_LIMIT

from .support import T0, events, everything


async def test_an_alarm_stays_until_cleared_and_acknowledged_across_restarts(start):
    journal = await start()
    journal.raise_alarm("a", "A", "overspeed", T0, {"speed": 910})
    journal.raise_alarm("a", "A", "overspeed", T0 + 1, {})
    [alarm] = await journal.alarms()
    assert (alarm.raised, alarm.data["speed"], alarm.cleared) == (T0, 910, None)
    assert await journal.acknowledge(alarm.id, "Day shift", "u1")
    assert not await journal.acknowledge(alarm.id, "Night shift", "u2")
    await journal.close()

    journal = await start()
    journal.raise_alarm("a", "A", "overspeed", T0 + 2, {})
    [alarm] = await journal.alarms()
    assert alarm.acknowledged_by == "Day shift"
    journal.clear_alarm("a", "overspeed", alarm.acknowledged + 5)
    journal.clear_alarm("a", "overspeed", alarm.acknowledged + 6)
    assert await journal.alarms() == []
    entries = sorted(await everything(journal), key=lambda e: e.id)
    assert [e.event.split(".")[1] for e in entries] == ["raised", "acknowledged", "cleared"]
    assert entries[1].time == alarm.acknowledged
    assert entries[1].data == {
        "code": "overspeed",
        "alarm_id": entries[0].id,
        "user": "Day shift",
        "user_id": "u1",
    }


async def test_a_cleared_alarm_waits_to_be_seen_and_a_repeat_is_another(journal):
    journal.raise_alarm("a", "A", "pt_break", T0, {})
    journal.raise_alarm("b", "B", "pt_break", T0, {})
    journal.clear_alarm("a", "pt_break", T0 + 1)
    journal.raise_alarm("a", "A", "pt_break", T0 + 2, {})
    again, other, first = await journal.alarms()
    assert (again.cleared, other.cleared, first.cleared) == (None, None, T0 + 1)
    await journal.acknowledge(first.id, "Day shift")
    assert await journal.alarms() == [again, other]


async def test_manual_alarms_differ_by_text_and_clear_when_acknowledged(journal):
    for text in ("left in manual", "left in manual", "check the gate"):
        journal.raise_alarm("a", "A", MANUAL, T0, {"text": text})
    gate, manual = await journal.alarms()
    await journal.acknowledge(manual.id, "Day shift")
    assert await journal.alarms() == [gate]
    [cleared] = await everything(journal, events=["manual.cleared"])
    assert cleared.data["text"] == "left in manual"


async def test_what_is_not_listed_cannot_be_cleared_or_acknowledged(journal):
    journal.clear_alarm("a", "overspeed", T0)
    assert not await journal.acknowledge(5, "Day shift")
    assert await events(journal) == []


async def test_the_limit_holds_while_the_journal_cannot_be_written(journal, path):
    assert await journal.request_alarm("a", "A", "Listed", {})
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        taken = [await journal.request_alarm("a", "A", str(n), {}) for n in range(2 * MANUAL_LIMIT)]
        assert journal.problem
    assert taken.count(True) == MANUAL_LIMIT - 1
    await journal.open()
    assert len(await journal.alarms()) == MANUAL_LIMIT
    assert not await journal.request_alarm("a", "A", "One more", {})


async def test_alarms_that_were_lost_with_their_file_do_not_count(journal, path):
    assert await journal.request_alarm("a", "A", "Check the gate", {})
    await journal.wind_down()
    path.write_bytes(b"not a journal" * 100)
    await journal.open()
    assert await journal.alarms() == []

    assert await journal.request_alarm("a", "A", "Check the gate", {})
    assert len(await journal.alarms()) == 1
