import argparse
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import pytest

from custom_components.powerhouse.simulator import ROSTER, VARIANTS, Plant, Variant, command
from custom_components.powerhouse.simulator.choices import choose, describe
from custom_components.powerhouse.simulator.roster import build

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
    odd = ("--device-framing", "unit_2_speed:8o1", "--lenient-receiver", "unit_2_speed")
    with simulate("--ptq2000c", "direct", "--dzzb5", "modbus", *odd) as (process, banner):
        assert re.search(r"unit_2_speed +framing 8O1, lenient receiver\n", banner)
        assert "unit_1_speed\n" in banner
        shared, _ = re.findall(r"socket://127\.0\.0\.1:(\d+)", banner)
        with socket.create_connection(("127.0.0.1", int(shared)), timeout=30) as client:
            client.sendall(bytes.fromhex("64 03 00 03 00 01 7D FF"))
            assert client.recv(64) == bytes.fromhex("64 03 01 00 11 C4 40")
        print("Dead bus", file=process.stdin, flush=True)
        assert process.stdout.readline() == "Running dead_bus\n"
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_another_master_reads_the_standby_voltages(socket_enabled):
    with simulate("--other-master", "wire") as (_, banner):
        [port] = re.findall(r"socket://127\.0\.0\.1:(\d+)", banner)
        with socket.create_connection(("127.0.0.1", int(port)), timeout=30) as client:
            heard = b""
            while command.OTHER_MASTER_READS + b"\x01\x03\x06" not in heard:
                heard += client.recv(64)
                assert len(heard) < 100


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


@pytest.fixture
def variants(monkeypatch):
    slow = Variant("slow", "It answers late", {"turnaround": 0.3})
    blank = Variant("blank", "It starts with filler", {"filler_time": 2.0})
    monkeypatch.setitem(VARIANTS, "nhr3800", {"slow": slow, "blank": blank})
    monkeypatch.setitem(VARIANTS, "dzzb5", {"slow": replace(slow, protocols=("modbus",))})


def test_a_variant_goes_to_every_device_of_a_model_or_to_one(variants):
    roster = choose(ROSTER, ["nhr3800:slow", "unit_2_speed:blank", "unit_2_speed:slow"], [], [])
    devices = build(Plant(), roster)
    assert {key for key, each in devices.items() if each.turnaround == 0.3} == {
        "unit_1_speed",
        "unit_2_speed",
    }
    assert [key for key, each in devices.items() if each.filler_time == 2] == ["unit_2_speed"]
    assert describe(roster[3]).endswith(" variant slow, variant blank")


def test_every_variant_is_listed_with_the_protocol_that_it_needs(variants, capsys):
    assert command.main(parse("--list-variants")) == 0
    rows = dict(row.split(maxsplit=1) for row in capsys.readouterr().out.splitlines())
    assert list(rows) == [f"{model}:{name}" for model in VARIANTS for name in VARIANTS[model]]
    assert rows["dzzb5:slow"] == "It answers late (--dzzb5 modbus)"


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--variant", "nhr:slow", "no model or device 'nhr'; the models are dzzb5, nhr3800, "),
        ("--variant", "unit_1_speed:fast", "nhr3800 has no variant 'fast'; it has slow, blank"),
        ("--variant", "dzzb5:slow", "needs the protocol modbus, not vendor"),
        ("--variant", "dzzb5", "write DEVICE:NAME"),
        ("--device-framing", "y702:9N1", "'9N1' is not one of 8N1, "),
        ("--lenient-receiver", "y702:yes", "write only the model or the device"),
    ],
)
def test_a_bad_choice_says_what_there_is(variants, capsys, option, value, message):
    assert command.main(parse(option, value)) == 2
    out, error = capsys.readouterr()
    assert not out
    assert error.startswith(f"powerhouse simulate: {option} {value!r}: ")
    assert message in error
