"""Each way to install, in a clean place outside the checkout, up to a live station."""

import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from .harness import LAUNCHER, ROOT, Demo

INTEGRATION = Path("custom_components/powerhouse")
UV = (sys.executable, "-m", "uv", "--quiet")
NO_CACHES = shutil.ignore_patterns("__pycache__")


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def make_venv(folder, *packages):
    run(*UV, "venv", "--python", sys.executable, folder)
    run(*UV, "pip", "install", "--python", folder, *packages)
    return folder / "bin"


def from_config_folder(folder, python):
    """Return a demo that runs the copy of the integration in its own configuration folder."""
    config = folder / "config"
    command = ("env", f"PYTHONPATH={config}", python, "-P", config / LAUNCHER, "demo")
    return Demo(folder, command=command)


def assert_works(demo):
    with demo:
        assert demo.state(demo.entity("DZZB-5", "connected")) == "on"
        icon = demo.rest("/api/brands/integration/powerhouse/icon.png")
        assert icon == (ROOT / INTEGRATION / "brand/icon.png").read_bytes()
        names = demo.ws(
            "frontend/get_translations", language="en", category="config", integration="powerhouse"
        )
        assert names["resources"]
    assert demo.process.returncode == 0
    assert demo.complaints() == []


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    run(ROOT / "scripts/release", folder)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    return {
        "wheel": folder / f"powerhouse-{version}-py3-none-any.whl",
        "zip": folder / f"powerhouse-{version}.zip",
    }


@pytest.mark.parametrize(("kind", "moved"), [("wheel", {LAUNCHER.as_posix()}), ("zip", set())])
def test_a_release_holds_every_file_of_the_integration(release, kind, moved):
    files = {
        file.relative_to(ROOT).as_posix()
        for file in (ROOT / INTEGRATION).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    with zipfile.ZipFile(release[kind]) as archive:
        assert files - set(archive.namelist()) == moved


def test_the_folder_that_hacs_copies(tmp_path):
    demo = from_config_folder(tmp_path, sys.executable)
    shutil.copytree(ROOT / INTEGRATION, demo.config / INTEGRATION, ignore=NO_CACHES)
    assert_works(demo)


def test_the_zip_brings_what_home_assistant_lacks(release, tmp_path):
    venv = tmp_path / "venv"
    demo = from_config_folder(tmp_path, make_venv(venv, "homeassistant") / "python")
    shutil.unpack_archive(release["zip"], demo.config)

    # Home Assistant's images have the requirements of its own integrations, and so those of `usb`.
    (usb,) = venv.glob("lib/*/site-packages/homeassistant/components/usb/manifest.json")
    run(*UV, "pip", "install", "--python", venv, *json.loads(usb.read_text())["requirements"])
    manifest = json.loads((demo.config / INTEGRATION / "manifest.json").read_text())
    offline = ("--no-index", "--no-cache", "--find-links", demo.config / INTEGRATION / "wheels")
    run(*UV, "pip", "install", "--python", venv, *offline, *manifest["requirements"])

    assert_works(demo)


def test_uv_installs_the_wheel(release, tmp_path):
    powerhouse = make_venv(tmp_path / "venv", release["wheel"]) / "powerhouse"
    assert "usage: powerhouse simulate" in run(powerhouse, "simulate", "--help")
    assert_works(Demo(tmp_path, command=(powerhouse, "demo")))


def test_pip_installs_from_a_git_url(tmp_path):
    # A repository of the working tree, so that changes are tested before they are committed.
    repository = tmp_path / "repository"
    shutil.copytree(ROOT / INTEGRATION, repository / INTEGRATION, ignore=NO_CACHES)
    for file in ROOT.iterdir():
        if file.is_file() and file.name != ".git":
            shutil.copy(file, repository)
    git = ("git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Working tree")

    # Home Assistant comes from uv's cache, to spare pip a download of it.
    scripts = make_venv(tmp_path / "venv", "pip", "homeassistant")
    run(scripts / "pip", "install", f"git+{repository.as_uri()}")

    assert_works(Demo(tmp_path, command=(scripts / "powerhouse", "demo")))
