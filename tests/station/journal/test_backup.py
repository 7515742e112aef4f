from .support import T0, entry, events, everything, log_of, sql


async def fill(journal, count):
    for _ in range(count):
        await journal.write(entry(text="x" * 200_000))


async def test_a_slow_copy_is_consistent_while_writing_goes_on(journal, path, tmp_path, start):
    await fill(journal, 25)  # past one checkpoint, so the log holds stale pages too
    journal.post(entry(event="before"))
    await journal.begin_backup()
    database, early_log = path.read_bytes(), log_of(path).read_bytes()
    await fill(journal, 30)  # enough for a checkpoint, if one were allowed
    assert await journal.purge("a", T0 + 1) == 0
    assert path.read_bytes() == database
    late_log = log_of(path).read_bytes()

    cuts = (early_log, late_log[: len(late_log) // 2 + 7], late_log)
    counts = []
    for number, log in enumerate(cuts):
        copy = tmp_path / f"copy{number}.db"
        copy.write_bytes(database)
        log_of(copy).write_bytes(log)
        restored = await start(copy)
        assert sql(copy, "PRAGMA integrity_check") == [("ok",)]
        assert {"before", "journal.gap"} <= set(await events(restored))
        counts.append(len(await everything(restored, device_ids=["a"])))
    assert 26 == counts[0] < counts[1] < counts[2] == 56

    await journal.end_backup()
    assert len(await everything(journal)) == 56
    assert log_of(path).stat().st_size < 100_000
    assert await journal.purge("a", T0 + 1) == 56


async def test_the_log_does_not_start_again_under_the_copy(journal, path):
    await fill(journal, 2)
    sql(path, "PRAGMA wal_checkpoint(PASSIVE)")
    await journal.begin_backup()
    header = log_of(path).read_bytes()[:32]
    await fill(journal, 1)
    assert log_of(path).read_bytes()[:32] == header


async def test_closing_during_a_backup_only_adds_to_the_log(journal, path):
    await fill(journal, 1)
    await journal.begin_backup()
    database, log = path.read_bytes(), log_of(path).read_bytes()
    await journal.close()
    assert path.read_bytes() == database
    assert log_of(path).read_bytes().startswith(log)
