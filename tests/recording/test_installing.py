"""Putting the blueprints into the user's folder."""

import shutil

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import dump
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.powerhouse.recording import blueprints
from custom_components.powerhouse.recording.blueprints import async_install_blueprints


@pytest.fixture
def folder(hass, tmp_path):
    hass.config.config_dir = str(tmp_path / "config")
    return tmp_path / "config/blueprints/automation/powerhouse"


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy of the shipped blueprints, which a test can change as a new release would."""
    copy = shutil.copytree(blueprints.SHIPPED, tmp_path / "release")
    monkeypatch.setattr(blueprints, "SHIPPED", copy)
    return copy


async def test_an_upgrade_reaches_only_untouched_copies(hass, folder, release):
    await async_install_blueprints(hass)
    edited, deleted, *untouched = sorted(folder.iterdir())
    assert len(untouched) == 3
    edited.write_text("mine")
    deleted.unlink()
    for version in ("2", "3"):
        for source in (*release.iterdir(), release / "new.yaml"):
            source.write_text(version)
        await async_install_blueprints(hass)
        assert {each.read_text() for each in (*untouched, folder / "new.yaml")} == {version}
        assert edited.read_text() == "mine"
        assert not deleted.exists()


async def test_a_file_that_was_there_first_is_the_users(hass, folder):
    folder.mkdir(parents=True)
    (folder / "shed_loads.yaml").write_text("mine")
    await async_install_blueprints(hass)
    assert (folder / "shed_loads.yaml").read_text() == "mine"


async def test_a_folder_that_cannot_be_made_is_tried_again(hass, folder, caplog):
    folder.parent.mkdir(parents=True)
    folder.write_text("in the way")
    await async_install_blueprints(hass)
    assert "Could not install the blueprint" in caplog.text
    folder.unlink()
    await async_install_blueprints(hass)
    assert len(list(folder.iterdir())) == 5


@pytest.mark.parametrize("is_set_up_first", [True, False])
async def test_automations_use_an_upgraded_blueprint_at_once(
    hass, folder, release, is_set_up_first
):
    async def install(version):
        blueprint = {
            "blueprint": {"name": "New", "domain": "automation"},
            "triggers": [{"trigger": "event", "event_type": "go"}],
            "actions": [{"action": "test.run", "data": {"version": version}}],
        }
        (release / "new.yaml").write_text(dump(blueprint))
        await async_install_blueprints(hass)

    runs = async_mock_service(hass, "test", "run")
    config = {"automation": [{"id": "new", "use_blueprint": {"path": "powerhouse/new.yaml"}}]}
    await install(1)
    (folder.parents[2] / "configuration.yaml").write_text(dump(config))
    if is_set_up_first:
        assert await async_setup_component(hass, "automation", config)
    await install(2)
    assert await async_setup_component(hass, "automation", config)
    await hass.async_block_till_done()
    hass.bus.async_fire("go")
    await hass.async_block_till_done()
    assert [each.data["version"] for each in runs] == [2]
