import json
import subprocess
from unittest.mock import Mock

import pytest
from packaging.requirements import Requirement

from custom_components.powerhouse.cli import requirements
from custom_components.powerhouse.cli.errors import CommandError


def names(texts):
    return {Requirement(text).name for text in texts}


@pytest.fixture
def absent(monkeypatch):
    """The requirements that count as not installed."""
    missing = set()
    monkeypatch.setattr(requirements, "is_installed", lambda text: text not in missing)
    return missing


@pytest.fixture
def installer(monkeypatch):
    monkeypatch.setattr(subprocess, "run", mock := Mock())
    return mock


def test_the_demo_needs_ours_the_frontends_and_those_of_usb_and_modbus():
    wanted = {"crcmod-plus", "home-assistant-frontend", "aiousbwatcher", "modbus-connection"}
    assert names(requirements.needed()) >= wanted


def test_a_discovery_key_leads_to_its_integration(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"ssdp": [], "requirements": ["own"]}))
    assert names(requirements.walk([tmp_path])) >= {"own", "async-upnp-client"}


def test_nothing_is_fetched_when_all_is_there(absent, installer):
    assert requirements.install_missing() is False
    installer.assert_not_called()


def test_only_the_missing_are_installed_under_home_assistants_constraints(absent, installer):
    absent.add("serialx>=1.11")
    installer.side_effect = lambda *_, **__: absent.clear()
    assert requirements.install_missing() is True
    constraints = str(requirements.HOME_ASSISTANT / "package_constraints.txt")
    assert installer.call_args.args[0][-3:] == ["--constraint", constraints, "serialx>=1.11"]


def test_a_failed_install_names_what_is_missing(absent, installer):
    absent.add("serialx>=1.11")
    with pytest.raises(CommandError, match="Could not install serialx"):
        requirements.install_missing()


def test_the_systems_own_python_is_left_alone(monkeypatch, installer):
    monkeypatch.setattr(requirements, "is_virtual_env", lambda: False)
    with pytest.raises(CommandError, match="virtual environment"):
        requirements.install_missing()
    installer.assert_not_called()
