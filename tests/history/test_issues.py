import asyncio
import shutil
from pathlib import Path

import pytest
from homeassistant.helpers.translation import async_get_translations

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.history.upkeep import FIRST_ROUND, HOUR
from custom_components.powerhouse.station.journal import JournalError
from custom_components.powerhouse.station.journal.writer import RETRY_INTERVAL
from tests.clock import warp
from tests.station.journal.support import entry, events, locked, log_of, opened, ruin_table, sql


@pytest.fixture(autouse=True)
async def warped(hass):
    with warp():
        yield


@pytest.fixture
def repairs(hass, issue_registry):
    async def repairs():
        """Return each repair as a user reads it."""
        strings = await async_get_translations(hass, "en", "issues", [DOMAIN])
        return [
            strings[f"component.{DOMAIN}.issues.{issue.translation_key}.description"].format_map(
                issue.translation_placeholders
            )
            for (domain, _), issue in issue_registry.issues.items()
            if domain == DOMAIN
        ]

    return repairs


async def test_a_repair_says_why_and_goes_away(site, repairs):
    with locked(site.journal.path), pytest.raises(JournalError):
        await site.journal.write(entry())
    [text] = await repairs()
    assert text.startswith(f"Close the program that is using `{site.journal.path}`")
    await asyncio.sleep(RETRY_INTERVAL + 1)
    assert await repairs() == []


async def test_a_removed_journal_starts_again_and_says_so(site, repairs):
    shutil.rmtree(site.journal.path.parent)
    with pytest.raises(JournalError):
        await site.journal.write(entry())
    assert "was removed" in (await repairs())[0]
    await asyncio.sleep(RETRY_INTERVAL + 1)
    assert await repairs() == []
    assert await events(site.journal) == ["journal.restarted"]


@pytest.mark.parametrize("found", ["nothing", "whole", "removed", "emptied", "damaged"])
async def test_a_journal_that_is_missing_at_the_start_is_recorded_and_has_a_repair(
    start, issue_registry, tmp_path, found
):
    path = tmp_path / "powerhouse" / "journal.db"
    if found != "nothing":
        await (await opened(path)).close()
    if found in {"removed", "emptied", "damaged"}:
        for file in path.parent.glob("journal.db*"):
            file.unlink()
    if found in {"emptied", "damaged"}:
        path.write_bytes(b"not a database" * 100 * (found == "damaged"))
    site = await start()
    is_missing = found in {"removed", "emptied"}
    assert await events(site.journal) == ["journal.restarted"] * is_missing
    issues = [i for i in issue_registry.issues.values() if i.translation_key == "journal_missing"]
    assert [(each.is_persistent, each.translation_placeholders) for each in issues] == [
        (True, {"path": str(path)})
    ] * is_missing


async def test_a_newer_journal_is_reported_and_set_up_goes_on(start, repairs, tmp_path):
    path = tmp_path / "powerhouse" / "journal.db"
    await (await opened(path)).close()
    sql(path, "PRAGMA user_version = 99")
    before = path.read_bytes()
    await start()
    await asyncio.sleep(FIRST_ROUND + 1)
    assert "newer Powerhouse" in (await repairs())[0]
    assert path.read_bytes() == before


async def test_the_daily_check_finds_damage_and_the_repair_lasts_as_long_as_the_file(
    site, repairs, issue_registry
):
    await site.journal.flush()
    ruin_table(site.journal.path, "alarms")
    await asyncio.sleep(FIRST_ROUND + HOUR + 1)
    [text] = await repairs()
    old = Path(text.split("`")[1])
    assert old.name.startswith("journal-damaged-")
    assert all(issue.is_persistent for issue in issue_registry.issues.values())
    for file in (old, log_of(old)):
        file.unlink()
    await asyncio.sleep(HOUR)
    assert await repairs() == []
