"""The file of lockout tags."""

import json

import pytest

from custom_components.powerhouse.station.lockouts import Lockouts, Tag

TAG = {"reason": "Work", "by": "Admin", "by_id": "admin", "time": 1.0}


def stored(**changes):
    return json.dumps({"format": 1, "tags": {"one": TAG | changes}}).encode()


async def loaded(path):
    lockouts = Lockouts(path)
    await lockouts.load(["one", "two"], "Unreadable")
    return lockouts


async def test_no_file_means_no_tags(tmp_path):
    assert (await loaded(tmp_path / "lockouts.json")).get("one") is None


async def test_a_sound_file_is_read(tmp_path):
    (path := tmp_path / "lockouts.json").write_bytes(stored())

    lockouts = await loaded(path)

    assert (lockouts.get("one"), lockouts.get("two")) == (Tag(**TAG), None)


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
        assert lockouts.get("one").reason == lockouts.get("two").reason == "Unreadable"

    assert [each.read_bytes() for each in tmp_path.glob("*.unreadable-*")] == [content]


async def test_so_does_one_that_cannot_even_be_replaced(tmp_path):
    (path := tmp_path / "lockouts.json").mkdir()

    assert (await loaded(path)).get("two").reason == "Unreadable"


async def test_lifting_one_of_those_tags_leaves_the_others(tmp_path):
    (path := tmp_path / "lockouts.json").write_bytes(b"")
    lockouts = await loaded(path)

    await lockouts.save(lifting=("one", lockouts.get("one")))

    for each in (lockouts, await loaded(path)):
        assert (each.get("one"), each.get("two").reason) == (None, "Unreadable")
