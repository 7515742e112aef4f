"""The file of lockout tags."""

import json

import pytest

from custom_components.powerhouse.station.lockouts import Lockouts, Tag

TAG = {"reason": "Work", "by": "Admin", "by_id": "admin", "time": 1.0}


def stored(**changes):
    return json.dumps({"format": 1, "tags": {"one": TAG | changes}}).encode()


def first(lockouts, device_id):
    return next(iter(lockouts.tags(device_id)), None)


async def loaded(path):
    lockouts = Lockouts(path)
    await lockouts.load({"one": ["line 1"], "two": ["line 2"]}, "Unreadable")
    return lockouts


async def test_no_file_means_no_tags(tmp_path):
    assert first(await loaded(tmp_path / "lockouts.json"), "one") is None


async def test_a_sound_file_is_read(tmp_path):
    (path := tmp_path / "lockouts.json").write_bytes(stored())

    lockouts = await loaded(path)

    assert (first(lockouts, "one"), first(lockouts, "two")) == (Tag(**TAG), None)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\x00",
        b"[]",
        b"{}",
        pytest.param(b"[" * 200_000, id="deep"),
        b'{"format": 2, "tags": {}}',
        b'{"format": 1, "tags": []}',
        b'{"format": 3, "tags": []}',
        json.dumps({"format": 2, "tags": [{"tag": TAG, "on": "one"}]}).encode(),
        json.dumps({"format": 2, "tags": [{"tag": TAG, "on": []}]}).encode(),
        stored()[:-5],
        stored(reason=None),
        stored(time="noon"),
        stored(time=float("nan")),
        stored(time=1e300),
    ],
)
async def test_a_file_that_cannot_be_read_tags_every_device_and_is_kept(tmp_path, content):
    (path := tmp_path / "lockouts.json").write_bytes(content)

    for lockouts in (await loaded(path), await loaded(path)):
        assert first(lockouts, "one").reason == first(lockouts, "two").reason == "Unreadable"

    assert [each.read_bytes() for each in tmp_path.glob("*.unreadable-*")] == [content]


async def test_so_does_one_that_cannot_even_be_replaced(tmp_path):
    (path := tmp_path / "lockouts.json").mkdir()

    assert first(await loaded(path), "two").reason == "Unreadable"


async def test_lifting_one_of_those_tags_leaves_the_others(tmp_path):
    (path := tmp_path / "lockouts.json").write_bytes(b"")
    lockouts = await loaded(path)

    await lockouts.save(lifting=("one", first(lockouts, "one")))

    for each in (lockouts, await loaded(path)):
        assert (first(each, "one"), first(each, "two").reason) == (None, "Unreadable")


async def test_a_tag_of_format_1_comes_to_follow_its_place(tmp_path):
    (path := tmp_path / "lockouts.json").write_bytes(stored())
    await loaded(path)

    lockouts = Lockouts(path)
    await lockouts.load({"added again": ["line 1"], "two": ["line 2"]}, "Unreadable")

    assert (lockouts.tags("added again"), lockouts.tags("two")) == ([Tag(**TAG)], [])
    assert json.loads(path.read_bytes())["format"] == 2


@pytest.mark.parametrize("bom", [b"", b"\xef\xbb\xbf"])
async def test_a_file_that_a_windows_editor_saved_is_read(tmp_path, bom):
    (path := tmp_path / "lockouts.json").write_bytes(bom + stored().replace(b", ", b",\r\n"))

    assert (await loaded(path)).tags("one") == [Tag(**TAG)]


async def test_the_mark_of_a_backup_stays_until_its_tags_are_saved(tmp_path):
    lockouts = await loaded(tmp_path / "lockouts.json")
    await lockouts.begin_backup()
    (draft := tmp_path / "lockouts.draft").mkdir()
    assert await lockouts.lock_if_restored(["one"], "Restored")
    draft.rmdir()

    for expected in (True, False):
        lockouts = await loaded(tmp_path / "lockouts.json")
        assert await lockouts.lock_if_restored(["one"], "Restored") is expected
        assert [tag.reason for tag in lockouts.tags("one")] == ["Restored"]
