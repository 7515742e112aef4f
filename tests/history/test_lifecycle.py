"""Backups and shutdown."""

import asyncio
import tarfile
from datetime import timedelta

from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_HOMEASSISTANT_STOP
from homeassistant.setup import async_setup_component

from custom_components.powerhouse import backup
from tests.clock import warp
from tests.station.journal.support import entry, sql

from .support import T0


async def test_home_assistant_s_backup_is_whole_while_commands_go_on(
    site, hass, tmp_path, tmp_path_factory
):
    assert await async_setup_component(hass, "backup", {})
    await hass.async_block_till_done()
    journal, written, frozen = site.journal, 1, set()
    await journal.write(entry())
    making = asyncio.create_task(hass.services.async_call("backup", "create", blocking=True))
    while not making.done():
        await journal.write(entry(text="x" * 20_000))
        frozen.add(journal._store.frozen)
        written += 1
    await making
    await hass.async_block_till_done()
    assert True in frozen
    assert not journal._store.frozen
    assert sql(journal.path, "SELECT count(*) FROM entries") == [(written,)]

    out = tmp_path_factory.mktemp("restored")
    [archive] = (tmp_path / "backups").glob("*.tar")
    for packed in (archive, out / "homeassistant.tar.gz"):
        with tarfile.open(packed) as tar:
            tar.extractall(out, filter="data")
    copy = out / "data" / "powerhouse" / "journal.db"
    assert sql(copy, "PRAGMA integrity_check") == [("ok",)]
    [(count, last)] = sql(copy, "SELECT count(*), max(id) FROM entries")
    assert 1 <= count == last


async def test_a_backup_that_never_ends_is_given_up(site, hass):
    site.post("north", at=-1)
    with warp():
        await backup.async_pre_backup(hass)
        await backup.async_pre_backup(hass)
        assert await site.journal.purge("north", T0) == 0
        await asyncio.sleep((backup.LONGEST_BACKUP + timedelta(seconds=1)).total_seconds())
        assert await site.journal.purge("north", T0) == 1


async def test_a_backup_before_set_up_touches_nothing(hass):
    keys = set(hass.data)
    await backup.async_pre_backup(hass)
    await backup.async_post_backup(hass)
    assert set(hass.data) == keys


async def test_entries_from_every_stage_of_the_shutdown_land(site, hass):
    journal = site.journal

    async def command(number):
        try:
            await asyncio.Event().wait()
        finally:
            await journal.amend(number, "failed", {})

    # Home Assistant cancels the first kind of task as it stops, and the second only at the end.
    for create in (hass.async_create_background_task, hass.async_create_task):
        create(command(await journal.write(entry(kind="command", event="unknown"))), "command")

    async def record(event):
        journal.post(entry(event=event.event_type))

    stages = [EVENT_HOMEASSISTANT_STOP, EVENT_HOMEASSISTANT_FINAL_WRITE]
    for stage in stages:
        hass.bus.async_listen_once(stage, record)
    await hass.async_stop(force=True)
    found = sql(journal.path, "SELECT event FROM entries ORDER BY id")
    assert [event for (event,) in found] == ["failed", "failed", *stages]
