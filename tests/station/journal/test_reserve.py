"""What cannot be written outlasts a restart in the reserve, and is written exactly once."""

import shutil
from pathlib import Path

import pytest

from custom_components.powerhouse.station.journal import JournalError
from custom_components.powerhouse.station.journal.reserve import SLOT_SIZE, Reserve

from .support import T0, entry, events, everything, log_of, no_file_may_grow_past


@pytest.fixture
def kill(start, path, tmp_path_factory):
    """Open a copy of the files as they are now."""

    async def kill(journal):
        await journal.flush()
        folder = tmp_path_factory.mktemp("killed") / "powerhouse"
        shutil.copytree(journal.path.parent, folder)
        return await start(folder / path.name)

    return kill


async def full_disk(journal):
    """Files can be overwritten, but the log cannot grow."""
    await journal.write(entry(device="filler", text="x" * 3 * SLOT_SIZE))
    return no_file_may_grow_past(log_of(journal.path).stat().st_size)


async def test_a_kill_on_a_full_disk_loses_nothing_small(journal, kill):
    number = await journal.write(entry(kind="command", event="unknown"))
    with await full_disk(journal):
        with pytest.raises(JournalError):
            await journal.amend(number, "confirmed", {})
        journal.post(entry(event="posted", text="水电站"))
        journal.post(entry(kind="trace", event="close", series=[0.5] * 5000))
        journal.post_amendable(entry(event="refused"))
        journal.raise_alarm("a", "A", "overspeed", T0)
        journal.clear_alarm("a", "overspeed", T0)
        journal.save_state("a", {"transfers": 4})
        assert journal.lasting_state("a") == {}
        await journal.flush()
        assert (journal.problem is None, journal.lasting_state("a")) == (False, {"transfers": 4})
    after = await kill(journal)

    expected = ["confirmed", "posted", "refused", "overspeed.raised", "overspeed.cleared"]
    assert await events(after, device_ids=["a"]) == expected
    assert await after.load_state("a") == {"transfers": 4}
    notes = {each.event: each.data for each in await everything(after, device_ids=[""])}
    assert notes["journal.entries_lost"] == {"count": 1}
    assert notes["journal.gap"]["start"] < notes["journal.gap"]["end"]
    after.save_state("a", {"transfers": 5})
    again = await kill(after)
    assert await events(again, device_ids=["a"]) == expected
    assert await again.load_state("a") == {"transfers": 5}


@pytest.mark.parametrize("is_written", [False, True])
async def test_a_count_outlasts_a_kill_on_a_full_disk(journal, kill, is_written):
    def post():
        return [journal.post_amendable(entry(event="refused", cause=each)) for each in "ab"]

    adds = post() if is_written else None
    await journal.flush()
    with await full_disk(journal):
        add, _ = adds or post()
        for count in range(2, 3001):
            add({"count": count})
        journal.post(entry(event="later"))
        await journal.flush()
    after = await kill(journal)
    found = await everything(after, events=["refused"])
    assert {each.data["cause"]: each.data.get("count") for each in found} == {"a": 3000, "b": None}
    assert await events(after, device_ids=["a", ""]) == [*["refused"] * 2, "later", "journal.gap"]


async def test_restarts_while_the_disk_stays_full(start):
    journal = await start()
    await journal.begin_backup()  # keeps the log at its size
    full = await full_disk(journal)
    with full:
        journal.post(entry(event="first"))
        journal.save_state("a", {"transfers": 3})
        await journal.close()
        journal = await start()
        assert journal.problem
        assert journal.lasting_state("a") == {"transfers": 3}
        with pytest.raises(JournalError):
            await journal.write(entry(event="never"))
        journal.post(entry(event="second"))
        await journal.close()
    journal = await start()
    assert await events(journal, device_ids=["a", ""]) == ["first", "second"]
    assert await journal.load_state("a") == {"transfers": 3}


async def test_more_than_the_reserve_holds_is_counted(journal, kill):
    with await full_disk(journal):
        for number in range(100):
            journal.post(entry(number=number, text="水" * 1000))
        await journal.flush()
    after = await kill(journal)
    kept = sorted(each.data["number"] for each in await everything(after, device_ids=["a"]))
    [lost] = await everything(after, events=["journal.entries_lost"])
    assert kept == list(range(100 - lost.data["count"]))
    assert 50 < len(kept) < 100


async def test_a_kill_after_the_disk_has_room_again_repeats_nothing(journal, kill):
    with await full_disk(journal):
        for _ in range(60):
            journal.post(entry())
        await journal.flush()
    await journal.open()
    after = await kill(journal)
    assert await events(after, device_ids=["a", ""]) == ["unit.started"] * 60 + ["journal.gap"]


@pytest.mark.parametrize("ending", ["stop", "kill", "power cut", "stop with nothing writable"])
async def test_the_gap(start, kill, wall, ending):
    journal = await start()
    if ending == "stop":
        await journal.close()
        assert await events(await start()) == []
        return
    if ending.startswith("stop"):
        with no_file_may_grow_past(0):
            journal.save_state("a", {"transfers": 4})
            await journal.close()
        assert journal.lasting_state("a") == {}
        journal = await start()
    else:
        if ending == "power cut":
            wall.reboot(3600)
        journal = await kill(journal)
    [gap] = await everything(journal)
    assert gap.event == "journal.gap"
    assert (gap.data["duration"] is None) is ("across_boot" in gap.data) is (ending == "power cut")


def test_a_write_that_is_cut_short_leaves_the_one_before(tmp_path):
    path = tmp_path / "reserve"
    reserve = Reserve(path)
    assert (reserve.write(1, b"no file"), reserve.read()) == (False, (0, b""))
    reserve.allocate()
    assert reserve.read() == (0, b"")
    assert reserve.write(1, b"first")
    assert reserve.write(2, b"second")
    with no_file_may_grow_past(20):
        assert not reserve.write(3, b"the third is cut short")
    assert Reserve(path).read() == (2, b"second")
    assert path.stat().st_size == 2 * SLOT_SIZE


async def test_a_new_journal_does_not_take_in_an_old_reserve(start, path):
    journal = await start()
    with await full_disk(journal):
        journal.post(entry())
        journal.save_state("a", {"source": "standby"})
        await journal.flush()
    await journal.close()
    path.write_bytes(b"damaged" * 1000)
    journal = await start()
    assert (await events(journal), await journal.load_state("a")) == ([], None)


async def test_what_waits_is_news_once_and_a_listed_alarm_is_none(journal):
    journal.raise_alarm("a", "A", "listed", T0)
    await journal.flush()
    news = []
    with await full_disk(journal):
        journal.subscribe_news(lambda each: news.append(each.event))
        for code in ("listed", "new", "new"):
            journal.raise_alarm("a", "A", code, T0)
            await journal.flush()
        journal.clear_alarm("a", "listed", T0)
        await journal.flush()
        assert news == ["new.raised", "listed.cleared"]
    journal.post(entry(event="later"))
    await journal.open()
    assert news == ["new.raised", "listed.cleared", "later"]
    assert await events(journal, device_ids=["a"]) == ["listed.raised", *news]


async def test_a_released_reserve_opens_whole(start, path):
    """Its journal was locked from before these changes until the stop."""
    shutil.copytree(Path(__file__).parents[2] / "released/0.2.0-reserve/powerhouse", path.parent)
    journal = await start()
    found = [(each.time - T0, each.event) for each in await everything(journal, device_ids=["a"])]
    assert found[::-1] == list(
        enumerate(["confirmed", "transfer.to_standby", "normal_lost.raised", "normal_lost.cleared"])
    )
    [lost] = await everything(journal, device_ids=[""])
    assert (lost.event, lost.data) == ("journal.entries_lost", {"count": 1})
    assert await journal.load_state("records/a") == {"totals": {"transfers": 3}}
