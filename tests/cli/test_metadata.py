"""What HACS, Home Assistant and the wheel are told must agree."""

import json
import tomllib
from importlib.metadata import requires
from pathlib import Path

import pytest
from homeassistant.components import usb
from packaging.requirements import Requirement
from PIL import Image

ROOT = Path(__file__).parents[2]
INTEGRATION = ROOT / "custom_components/powerhouse"
MANIFEST = json.loads((INTEGRATION / "manifest.json").read_text())
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
HACS = json.loads((ROOT / "hacs.json").read_text())


def test_the_wheel_and_the_manifest_agree():
    assert PROJECT["version"] == MANIFEST["version"]
    floor = f"homeassistant>={HACS['homeassistant']}"
    assert set(PROJECT["dependencies"]) == {*MANIFEST["requirements"], floor}


def test_the_oldest_release_we_claim_is_the_one_we_test():
    pinned = requires("pytest-homeassistant-custom-component")
    assert f"homeassistant=={HACS['homeassistant']}" in pinned


def test_hacs_finds_one_integration_with_the_keys_it_requires():
    assert list(INTEGRATION.parent.glob("*/manifest.json")) == [INTEGRATION / "manifest.json"]
    assert MANIFEST["domain"] == INTEGRATION.name
    assert MANIFEST["name"] == HACS["name"]
    assert MANIFEST.keys() >= {"codeowners", "documentation", "issue_tracker", "version"}


def test_the_manifest_is_in_hassfests_order():
    assert list(MANIFEST) == ["domain", "name", *sorted(MANIFEST.keys() - {"domain", "name"})]


def test_home_assistants_own_serialx_suits_us():
    theirs = json.loads(Path(usb.__file__).with_name("manifest.json").read_text())["requirements"]
    (pin,) = [text.removeprefix("serialx==") for text in theirs if text.startswith("serialx==")]
    (ours,) = [Requirement(text) for text in MANIFEST["requirements"] if "serialx" in text]
    assert pin in ours.specifier


@pytest.mark.parametrize(("name", "side"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_the_icons_have_the_sizes_that_home_assistant_wants(name, side):
    with Image.open(INTEGRATION / "brand" / name) as icon:
        assert (icon.format, icon.size) == ("PNG", (side, side))
