"""Recording in Home Assistant, and getting the file."""

import asyncio
import json
import resource
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from homeassistant.components import persistent_notification
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers.json import json_dumps

from custom_components.powerhouse.capture.folder import FILES_KEPT, Folder
from custom_components.powerhouse.capture.recording import load
from custom_components.powerhouse.capture.rows import Kind
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.diagnostics import async_get_config_entry_diagnostics
from custom_components.powerhouse.simulator import Faults
from custom_components.powerhouse.simulator.wire import replace as reply_with
from tests.rig import DZZB5, Y702, only
from tests.test_shared_line import shared  # noqa: F401

from .support import replayed_aside


async def call(rig, action, user=None, **data):
    context = Context(user_id=user and user.id)
    return await rig.hass.services.async_call(
        DOMAIN, action, data, blocking=True, return_response=True, context=context
    )


async def refusal(rig, action, kind=ServiceValidationError, **data):
    with pytest.raises(kind) as caught:
        await call(rig, action, **data)
    return caught.value.translation_key


def path_of(rig, response):
    return Path(rig.hass.config.path(DOMAIN, "captures", response["file"]))


def notification(rig):
    (found,) = persistent_notification._async_get_or_create_notifications(rig.hass).values()
    return found["message"]


async def test_only_an_administrator_records_and_downloads(
    rig, hass_client, hass_admin_user, hass_read_only_user, hass_read_only_access_token
):
    await rig.add_line(only(Y702), settle=1)
    for action in ("start_capture", "stop_capture", "list_captures"):
        with pytest.raises(Unauthorized):
            await call(rig, action, hass_read_only_user)
    for minutes in (0, 61, "nan"):
        assert await refusal(rig, "start_capture", minutes=minutes) == "capture_minutes"
    assert await refusal(rig, "start_capture", megabytes=21) == "capture_megabytes"
    assert await refusal(rig, "stop_capture") == "capture_not_running"

    started = await call(rig, "start_capture", hass_admin_user)
    assert await refusal(rig, "start_capture") == "capture_running"
    admin, url = await hass_client(), started["url"].partition("?")[0]
    assert (await admin.get(url)).status == 409
    await asyncio.sleep(1)
    await call(rig, "stop_capture")
    assert started["file"] in notification(rig)
    assert "authSig" not in notification(rig)
    body = await (await admin.get(url)).read()
    assert body == path_of(rig, started).read_bytes()
    assert body.endswith(b" end stopped\n")
    assert (await (await hass_client(hass_read_only_access_token)).get(url)).status == 403
    assert (await admin.get("/api/powerhouse/captures/..%2Fjournal.db")).status in {400, 404}
    (listed,) = (await call(rig, "list_captures"))["captures"]
    assert (listed["bytes"], listed["recording"]) == (len(body), False)


async def test_a_command_is_kept_over_a_reload_and_nothing_private_is(rig, tmp_path):
    data = {Y702: {"operators": ["a-users-id"]}}
    await rig.add_line(only(Y702), data=data, settle=2, faults=Faults(heartbeat=b"127.0.0.1"))
    started = await call(rig, "start_capture")
    rig.admin = await rig.user("Wang Fang")
    with pytest.raises(HomeAssistantError):
        await rig.set(Y702, "close_standby")
    await rig.command(Y702, "automatic", False)
    await rig.reload(settle=2)
    report = json_dumps(await async_get_config_entry_diagnostics(rig.hass, rig.entry))
    (tmp_path / "diagnostics").write_text(report)

    capture = path_of(rig, started).read_text()
    assert capture.endswith(" end unloaded\n")
    for private in ("127.0.0.1", "a-users-id", "Wang", rig.admin.id):
        for text in (private, private.encode().hex().upper(), private.encode().hex(" ").upper()):
            assert text not in capture + report
    topics = [each["topic"] for each in json.loads(report)["excerpts"]]
    assert topics == ["stray_bytes", "refusal", "command"]
    for result in (
        await replayed_aside(path_of(rig, started)),
        await replayed_aside(tmp_path / "diagnostics", part=2),
    ):
        assert result.history(1, "automatic") == [True, False]
        assert Kind.COMMAND in {each.row.kind for each in result.frames}
    (device,) = json.loads(report)["devices"]
    assert (device["doubts"], device["profile"]["passed"]) == ([], False)
    assert (await replayed_aside(tmp_path / "diagnostics")).values(1) == device["values"]


async def test_a_full_disk_and_a_shutdown(rig, monkeypatch):
    await rig.add_line(only(Y702), settle=1)
    with monkeypatch.context() as patch:
        usage = shutil.disk_usage(".")._replace(free=55_000_000)
        patch.setattr(shutil, "disk_usage", lambda _path: usage)
        assert await refusal(rig, "start_capture", HomeAssistantError) == "capture_disk_full"

    path = path_of(rig, await call(rig, "start_capture"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    path_size = path.stat().st_size
    resource.setrlimit(resource.RLIMIT_FSIZE, (path_size + 1000, limits[1]))
    try:
        await asyncio.sleep(2.5)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "ended early" in notification(rig)
    assert "cut short" in load(path).damage
    assert len(load(path).parts[0].rows) > 10
    assert rig.state(Y702, "source") == "normal"

    path = path_of(rig, await call(rig, "start_capture"))
    await asyncio.sleep(0.5)
    await rig.hass.async_stop()
    assert load(path).damage is None


async def test_an_unexpected_field_is_in_the_diagnostics_and_their_replay(rig, tmp_path):
    await rig.add_line([replace(only(DZZB5)[0], variants=("odd_lead_time",))], settle=5)
    report = json_dumps(await async_get_config_entry_diagnostics(rig.hass, rig.entry))
    (tmp_path / "diagnostics").write_text(report)
    report = json.loads(report)
    assert report["devices"][0]["doubts"][0]["keys"] == ["lead_time"]
    assert report["excerpts"][0]["why"][0]["what"].endswith("unexpected lead_time")
    result = await replayed_aside(tmp_path / "diagnostics", part=0)
    assert set(result.unexplained) == {"unexpected lead_time"}
    assert result.doubts(100) == ["unexpected_value"]


@pytest.mark.parametrize("shared", ["serial"], indirect=True)
async def test_a_shared_connection_is_recorded_with_its_corrupt_replies(shared, rig):  # noqa: F811
    corrupt = b"\x01\x03\x06" + bytes(8)
    started = await call(rig, "start_capture")
    rig.wire.faults.once(reply_with(corrupt), reply=corrupt[:3])
    await asyncio.sleep(3)
    await call(rig, "stop_capture")
    assert shared.data["device"] not in path_of(rig, started).read_text()
    result = await replayed_aside(path_of(rig, started))
    assert [each.row.data for each in result.frames if each.problem] == [corrupt]
    assert result.values(1)["source"] == "normal"


def test_only_the_newest_captures_are_kept(tmp_path):
    folder, now = Folder(tmp_path), datetime(2026, 1, 1, tzinfo=UTC)
    (tmp_path / "notes.txt").touch()
    names = [folder.create(now.replace(second=n), 1, ()).name for n in range(FILES_KEPT + 2)]
    assert [name for name, _ in folder.files()] == names[:1:-1]
    assert (tmp_path / "notes.txt").exists()
