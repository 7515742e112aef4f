"""`powerhouse replay`, with good files and bad ones."""

import json
import os
import subprocess
import sys

import pytest

from custom_components.powerhouse.capture.recording import LARGEST_FILE
from custom_components.powerhouse.cli import launcher
from custom_components.powerhouse.cli.main import parse, run

from .support import FILES

EXAMPLE = FILES / "simulated-y702-transfer.txt"
TEXT = EXAMPLE.read_text()
OLD = (FILES / "simulated-diagnostics-0.1.0.json").read_text()


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(content, *options):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = run(parse(["replay", str(path), *options]))
        return status, *capsys.readouterr()

    return replay


def test_it_prints_frames_changes_and_a_summary(replay):
    status, out, err = replay(TEXT)
    assert (status, err) == (0, "")
    assert "<- 01 03 06 00 DD 00 DF 00 E1" in out
    assert "decoded: standby_voltage_a=221 " in out
    assert "source=standby" in out
    assert "0 unexplained\naddress 1: Y-702" in out
    summary = replay(TEXT, "--summary")[1]
    assert "  source = standby\n" in summary
    assert "<-" not in summary
    assert replay(f"```text\n{TEXT}```\n", "--summary")[1] == summary
    for encoding in ("utf-8-sig", "utf-16"):
        assert replay(TEXT.replace("\n", "\r\n").encode(encoding), "--summary")[1] == summary


def test_diagnostics_of_the_first_release_wrapped_or_bare(replay):
    status, out, _ = replay(OLD)
    assert status == 0
    assert "  frequency = 49.3\n" in out
    assert replay(json.dumps(json.loads(OLD)["data"]))[1] == out


@pytest.mark.parametrize("text", [TEXT, OLD], ids=["capture", "diagnostics"])
def test_what_is_whole_in_a_file_that_is_cut_short_is_printed(replay, text):
    status, out, err = replay(text[: len(text) * 9 // 10])
    assert status == 1
    assert "decoded: " in out
    assert "cut short" in err


BAD = {
    "it is empty": b" \n",
    "neither a Powerhouse capture": bytes(range(256)),
    "nor a line's diagnostics": '{"data": {"other": 1}}',
    "line 1 is not valid JSON": "{oops}",
    "nested too deeply": '{"a":' * 200_000,
    "compressed": b"PK\x03\x04",
    "cut short, before its first row": TEXT[:60],
    "cut short, before its first frame": OLD[:60],
    "format 2, and this release reads 1": TEXT.replace("capture 1", "capture 2", 1),
    "'Y-9' is no model": TEXT.replace("Y-702", "Y-9"),
    "cannot have the address 999": TEXT.replace('"address": 1', '"address": 999'),
    "is damaged: 'nan begin'": TEXT.replace("0.0000 begin", "nan begin"),
    "follows the end": TEXT + TEXT,
    "a frame has no time": OLD.replace('"ms"', '"other"'),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_gets_one_line_that_names_the_cause(replay, cause):
    status, _, err = replay(BAD[cause], "--summary")
    assert (status, err.count("\n")) == (1, 1)
    assert cause in err


def test_a_file_that_is_too_large_or_missing(tmp_path, capsys):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    for name, cause in (("large", "the limit is 25 MB"), ("gone", "No such file")):
        assert run(parse(["replay", str(tmp_path / name)])) == 1
        assert cause in capsys.readouterr().err


def test_an_unknown_variant(replay):
    status, out, err = replay(TEXT, "--variant", "low_byte_first")
    assert (status, out) == (1, "")
    assert "no device in it has the variant low_byte_first" in err
    assert "1:voltages_in_tenths, none. The simulator's names differ" in err


def test_a_command_in_diagnostics_of_the_first_release(replay):
    close = {"ms": 0, "direction": "sent", "address": 2, "what": "close standby"}
    close["bytes"] = "02 05 00 02 FF 00 2D C9"
    data = json.loads(OLD)["data"] | {"frames": [close]}
    out = replay(json.dumps(data))[1]
    assert "=> 02 05 00 02 FF 00 2D C9  (close standby)" in out
    assert "UNEXPLAINED" not in out


def test_a_file_cannot_steer_the_terminal(replay):
    out = replay(TEXT.replace("normal voltages", "\x1b[2J\x9b\u202e水"))[1]
    assert r"(\x1b[2J\x9b\u202e水)" in out


def test_the_launcher_needs_no_home_assistant_and_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    code = (
        "import runpy, sys; sys.modules['homeassistant'] = None;"
        f"runpy.run_path({launcher.__file__!r}, run_name='__main__')"
    )
    command = [sys.executable, "-c", code, "replay", EXAMPLE]
    root = FILES.parents[2]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=root, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
