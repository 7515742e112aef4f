import asyncio
from dataclasses import replace

import pytest

from custom_components.powerhouse.bus.settings import FRAMINGS, LineSettings
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.discovery.formats import FORMATS
from custom_components.powerhouse.discovery.plan import plan
from custom_components.powerhouse.discovery.scan import scan
from custom_components.powerhouse.discovery.traffic import Heard, find_master
from custom_components.powerhouse.discovery.trial import Candidate, try_alone
from custom_components.powerhouse.simulator import ROSTER, Entry, Faults
from custom_components.powerhouse.simulator.wire import delay, drop

from .bench import READ, bench, other_master

EVERYONE = {(each.model, each.protocol, each.address) for each in ROSTER}


async def timed(line, **options):
    loop = asyncio.get_running_loop()
    began = loop.time()
    findings = await scan(line, lambda _: None, **options)
    return findings, loop.time() - began


def names(findings):
    return {(each.model.key, each.protocol, each.address) for each in findings.devices}


def sent(station):
    return [record for record in station.wire.log if record.sender == "host"]


def test_every_protocol_has_its_formats():
    kinds = {(key, each) for key, model in MODELS.items() for each in model.protocols or [None]}
    assert kinds == FORMATS.keys()


@pytest.mark.parametrize(
    ("model", "protocol", "address", "baudrate"),
    [
        ("y702", None, 10, 9600),
        ("nhr3800", None, 10, 38400),
        ("nhr3800", None, 10, 1200),
        ("dzzb5", "vendor", 100, 9600),
        ("dzzb5", "vendor", 3, 1200),
        ("dzzb5", "modbus", 100, 9600),
        ("ptq2000c", "rtu", 10, 1200),
        ("ptq2000c", "ascii", 10, 1200),
        ("ptq2000c", "direct", 99, 1200),
        ("ptq2000c", "direct", 1, 9600),
    ],
)
async def test_a_low_address_is_found_within_20_seconds_at_any_speed(
    tmp_path, model, protocol, address, baudrate
):
    device = Entry("it", model, address, protocol)
    async with bench(device, path=tmp_path / "port", baudrate=baudrate) as (station, line):
        findings, seconds = await timed(line)
        assert names(findings) == {(model, protocol, address)}
        assert findings.devices[0].settings.baudrate == baudrate
        assert seconds < 20
        assert bool(sent(station)) == (protocol != "direct")
        assert not getattr(station.devices["it"], "fast_polls", 0)


@pytest.mark.parametrize(
    "faults",
    [
        Faults(echo=True),
        Faults(echo_split=3, idle_bytes=b"\xff"),
        Faults(pieces=(2, 3), piece_gap=0.2),
        Faults(gateway_id=b"\x02\x00\x5e\x10\x20\x30", heartbeat=b"PING"),
        Faults(foreign_rate=1),
        Faults(late_rate=1, late_by=0.3),
        Faults(garbage=5),
    ],
    ids=["echo", "split echo", "pieces", "gateway packets", "foreign", "slow", "noise"],
)
async def test_line_faults_hide_nothing(faults):
    async with bench(*ROSTER, faults=faults) as (_, line):
        findings, _ = await timed(line)
        assert names(findings) == EVERYONE
        assert not findings.strangers


async def test_a_lost_reply_is_asked_for_again():
    async with bench(Entry("it", "y702", 4)) as (station, line):
        station.wire.faults.once(drop(), request=b"\x04\x03\x00\x14", times=2)
        assert names((await timed(line))[0]) == {("y702", None, 4)}


async def test_a_late_dzzb5_is_left_alone_before_it_is_asked_again():
    async with bench(Entry("it", "dzzb5", 100, "modbus")) as (station, line):
        station.wire.faults.once(delay(0.3))
        assert names((await timed(line))[0]) == {("dzzb5", "modbus", 100)}


@pytest.mark.parametrize(
    ("faults", "heard"),
    [
        (Faults(cable_pulled=True), Heard.SILENCE),
        (Faults(cable_pulled=True, echo_split=3), Heard.ECHO),
        (Faults(flip_rate=1), Heard.GARBAGE),
        (Faults(garbage=500), Heard.BABBLE),
    ],
)
async def test_what_was_heard_is_soon_told(tmp_path, faults, heard):
    async with bench(Entry("it", "y702", 1), path=tmp_path / "port", faults=faults) as (_, line):
        findings, seconds = await timed(line)
        assert (findings.devices, findings.heard) == ([], heard)
        assert seconds < (35 if heard is Heard.GARBAGE else 20)


async def test_a_thorough_scan_reaches_the_far_corners(tmp_path):
    roster = [
        Entry("a", "dzzb5", 255, "modbus", options={"baudrate": 1200}),
        Entry("b", "ptq2000c", 99, options={"baudrate": 2400, "crc_high_first": False}),
        Entry("c", "ptq2000c", 50, "ascii", options={"baudrate": 48000}),
        Entry("d", "y702", 32),
    ]
    async with bench(*roster, path=tmp_path / "port") as (_, line):
        findings, seconds = await timed(line, thorough=True)
    assert {each.address: each.settings.baudrate for each in findings.devices} == {
        255: 1200,
        99: 2400,
        50: 48000,
        32: 9600,
    }
    assert seconds < 15 * 60


def test_every_framing_is_tried_and_the_lines_own_setting_first():
    line = LineSettings("/dev/null", 19200, "8E1")
    stages = plan(line, thorough=False)
    assert [stage.settings for stage in stages[:2]] == [
        line,
        replace(line, baudrate=9600, framing="8N1"),
    ]
    assert {stage.settings.framing for stage in stages} == set(FRAMINGS)


async def test_a_master_that_wakes_up_stops_the_scan_and_the_trial():
    async with bench() as (station, line):
        for work in (timed(line), try_alone(line, Candidate(MODELS["y702"], None, 1))):
            with other_master(station, after=3):
                began = asyncio.get_running_loop().time()
                result = await work
            assert (result[0] if isinstance(result, tuple) else result).heard is Heard.MASTER
            assert began + 2 < sent(station)[-1].time < began + 3.01


async def test_a_ptq_that_has_a_host_is_left_alone():
    async with bench(Entry("it", "ptq2000c", 1, "direct")) as (station, line):
        loop, deliver = asyncio.get_running_loop(), station.wire.adapters.deliver

        def converter(reply, baudrate=None):
            if reply.data[0] == 0x12:
                loop.call_later(0.002, station.wire.send, reply.data)
            deliver(reply, baudrate)

        station.wire.adapters.deliver = converter
        # On a real line we hear the other host too.
        station.wire.faults.echo = True
        findings, _ = await timed(line)
        assert (findings.devices, findings.heard) == ([], Heard.PTQ_TAKEN)
        station.wire.adapters.deliver = deliver
        await asyncio.sleep(0.01)


@pytest.mark.parametrize("variants", [(), ("no_selector",)])
async def test_a_ptq_that_never_stops_asking_is_not_taken_for_answered(variants):
    entry = Entry("it", "ptq2000c", 1, "direct", variants=("never_stops_asking", *variants))
    async with bench(entry) as (_, line):
        trial = await try_alone(line, Candidate(MODELS["ptq2000c"], "direct", 1, ("slip",)))
        assert (trial.heard, trial.values["slip"]) == (Heard.PTQ, 0.3)


@pytest.mark.parametrize(
    "request_",
    [READ, bytes.fromhex("64 64 02 01 77 3A"), bytes.fromhex("01 01 E0 C1"), b":0101C2\r\n"],
)
def test_any_protocols_request_gives_a_master_away_unless_it_is_our_echo(request_):
    assert find_master(b"\x00" + request_ + b"\xff").heard is Heard.MASTER
    assert find_master(request_, {request_}) is None


async def test_a_busy_device_is_no_stranger_and_a_silent_refusal_hides_nothing():
    roster = (
        Entry("busy", "nhr3800", 1, variants=("busy",)),
        Entry("switch", "y702", 2, variants=("ignores_bad_requests",)),
    )
    async with bench(*roster) as (_, line):
        findings, _ = await timed(line)
    assert names(findings) == {("y702", None, 2)}
    assert (findings.busy, findings.strangers) == ({1}, set())
