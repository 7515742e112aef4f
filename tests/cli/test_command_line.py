import os
import signal
import socket
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from unittest.mock import Mock

import pytest
from homeassistant.const import RESTART_EXIT_CODE

from custom_components.powerhouse.cli import launcher, requirements, server
from custom_components.powerhouse.cli.main import parse, run

pytestmark = pytest.mark.usefixtures("socket_enabled")


@pytest.fixture(autouse=True)
def restore_sigterm():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_the_demos_defaults(monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", "/data")
    arguments = parse(["demo"])
    assert (arguments.port, arguments.config) == (8123, Path("/data/powerhouse/demo"))


def test_a_port_may_be_typed_in_full_width_digits():
    assert parse(["demo", "--port", " ８２００ "]).port == 8200


@pytest.mark.parametrize("text", ["0", "65536", "http", "", "80.5"])
def test_a_bad_port_is_named(text, capsys):
    with pytest.raises(SystemExit):
        parse(["demo", "--port", text])
    assert f"{text!r} is not a port" in capsys.readouterr().err


def test_a_taken_port_is_refused_before_anything_is_written(tmp_path, port, capsys):
    with socket.create_server(("127.0.0.1", port)):
        assert run(parse(["demo", "--port", str(port), "--config", str(tmp_path)])) == 1
    assert f"Port {port} is already in use" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_ends_without_a_traceback():
    assert run(Namespace(main=Mock(side_effect=KeyboardInterrupt))) == 130


def test_prepare_writes_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(requirements, "install_missing", install := Mock())
    assert run(parse(["demo", "--prepare", "--config", str(tmp_path / "demo")])) == 0
    install.assert_called_once()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("installed", "status", "served", "restarted"),
    [(False, 0, True, False), (False, RESTART_EXIT_CODE, True, True), (True, 0, False, True)],
    ids=["stop", "restart", "new packages"],
)
def test_when_the_process_starts_afresh(
    tmp_path, port, monkeypatch, installed, status, served, restarted
):
    monkeypatch.setattr(requirements, "install_missing", lambda: installed)
    monkeypatch.setattr(server, "serve", serve := Mock(return_value=status))
    monkeypatch.setattr(os, "execv", execv := Mock())
    run(parse(["demo", "--port", str(port), "--config", str(tmp_path)]))
    assert (serve.called, execv.called) == (served, restarted)


def test_the_launcher_leaves_the_integration_for_home_assistant_to_load(monkeypatch):
    monkeypatch.delitem(sys.modules, launcher.PACKAGE)
    monkeypatch.setattr(sys, "argv", ["powerhouse", "demo", "--prepare"])
    monkeypatch.setattr(requirements, "install_missing", lambda: False)
    assert launcher.main() == 0
    assert launcher.PACKAGE not in sys.modules


def test_the_simulator_runs_without_home_assistant():
    result = subprocess.run(
        [sys.executable, "-P", "-X", "importtime", launcher.__file__, "simulate", "--help"],
        env={"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "usage: powerhouse simulate" in result.stdout
    assert "homeassistant" not in result.stderr
