import argparse
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from custom_components.powerhouse.simulator import command

PROGRAM = """
import argparse, sys
from custom_components.powerhouse.simulator import command
parser = argparse.ArgumentParser()
command.add_arguments(parser)
sys.exit(command.main(parser.parse_args()))
"""


def parse(*arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return parser.parse_args(arguments)


@contextmanager
def simulate(*arguments, stdin=subprocess.PIPE):
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *arguments], stdin=stdin, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            banner = ""
            while (row := process.stdout.readline()) and not row.startswith("Ready:"):
                banner += row
            yield process, banner
        finally:
            process.kill()


def test_it_serves_takes_scenarios_and_stops(socket_enabled):
    with simulate("--ptq2000c", "direct", "--dzzb5", "modbus") as (process, banner):
        shared, _ = re.findall(r"socket://127\.0\.0\.1:(\d+)", banner)
        with socket.create_connection(("127.0.0.1", int(shared)), timeout=30) as client:
            client.sendall(bytes.fromhex("64 03 00 03 00 01 7D FF"))
            assert client.recv(64) == bytes.fromhex("64 03 01 00 11 C4 40")
        print("Dead bus", file=process.stdin, flush=True)
        assert process.stdout.readline() == "Running dead_bus\n"
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_a_pty_outlasts_the_end_of_input_and_goes_on_ctrl_c(tmp_path):
    link = tmp_path / "port"
    options = ("--pty", str(link), "--scenario", "pt_loss", "--fault", "noisy")
    with simulate(*options, stdin=subprocess.DEVNULL) as (process, _):
        assert process.stdout.readline() == "Running pt_loss\n"
        assert link.is_char_device()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert not link.is_symlink()


@pytest.mark.parametrize(
    "arguments", [("--port", "70000"), ("--fault", "rain"), ("--port", "1", "--pty", "x")]
)
def test_bad_options_are_named(arguments, capsys):
    with pytest.raises(SystemExit):
        parse(*arguments)
    assert f"argument {arguments[-2]}" in capsys.readouterr().err


def test_a_taken_port_is_named(socket_enabled, capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        assert command.main(parse("--port", str(port))) == 1
    assert f"port {port}: Address already in use" in capsys.readouterr().err
