"""A replay shows what the running drivers showed."""

import asyncio
import socket
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.capture.privacy import Masker
from custom_components.powerhouse.capture.recorder import Ending, Recorder
from custom_components.powerhouse.capture.recording import load
from custom_components.powerhouse.capture.rows import Kind
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.frames import with_crc
from custom_components.powerhouse.devices.lines import line_for
from custom_components.powerhouse.simulator import Faults, SimulatedStation
from custom_components.powerhouse.simulator.wire.faults import delay, flip, precede
from custom_components.powerhouse.simulator.wire.faults import replace as reply_with
from tests.bench import MOVING, POLLED, PROTOCOLS, bench

from .support import FILES, Tap, replayed, replayed_aside

Y702 = POLLED["y702"]
NORMAL_VOLTAGES = b"\x01\x03\x06"


@asynccontextmanager
async def tapped(entry, settle=4, **options):
    async with bench([entry], settle=0, **options) as line:
        tap = Tap(line, [entry])
        try:
            await asyncio.sleep(settle)
            yield line, tap
        finally:
            tap.stop()


def steady(result):
    return {key: value for key, value in result.values(1).items() if key not in MOVING}


def write(path, model, *rows, device='"protocol": null'):
    head = f'{{"line": {{}}, "devices": [{{"model": "{model}", "address": 1, {device}}}]}}'
    path.write_text("\n".join(["powerhouse-capture 1", head, *rows, "99 end time\n"]))
    return path


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_second_in_mid_run_gives_every_value(warped, tmp_path, protocol):
    faults = Faults(echo=True, pieces=(2, 3), piece_gap=0.002)
    async with tapped(PROTOCOLS[protocol], settle=7, faults=faults) as (line, tap):
        assert await (await tap.record(tmp_path / "c", 1)) is Ending.TIME
        truth = line.steady()
    result = await replayed_aside(tmp_path / "c")
    assert steady(result) == truth
    assert result.unexplained == []
    assert result.summary.decoded > 1


@pytest.mark.parametrize(
    ("protocol", "configured"), [("vendor", "auto"), ("modbus", "auto"), ("rtu", "rtu")]
)
async def test_a_device_that_is_switched_on_and_off(warped, tmp_path, protocol, configured):
    entry = PROTOCOLS[protocol]
    async with tapped(entry, 0, configured=[replace(entry, protocol=configured)]) as (line, tap):
        line.devices["it"].powered = False
        recording = await tap.record(tmp_path / "c", 22)
        await asyncio.sleep(1)
        line.devices["it"].powered = True
        await asyncio.sleep(8)
        line.devices["it"].powered = False
        await recording
    result = await replayed_aside(tmp_path / "c")
    assert result.history(1, "system_voltage") == line.history("it", "system_voltage")
    assert len(result.history(1, "system_voltage")) == 2
    assert not result.summary.devices[1].connected
    assert result.unexplained == []


async def test_a_direct_device_that_falls_silent_is_lost(warped, tmp_path):
    async with tapped(PROTOCOLS["direct"], settle=2) as (line, tap):
        recording = await tap.record(tmp_path / "c", 8)
        await asyncio.sleep(1)
        line.devices["it"].powered = False
        await recording
    result = await replayed_aside(tmp_path / "c")
    assert result.history(1, "system_voltage") == line.history("it", "system_voltage")
    assert not result.summary.devices[1].connected


async def test_what_could_not_be_explained_is_named(warped, tmp_path):
    async with tapped(Y702, settle=2) as (line, tap):
        recording = await tap.record(tmp_path / "c", 5)
        noise = bytes(range(128, 256)) * 2
        for action in (precede(noise), flip(4), reply_with(with_crc(b"\x01\x83\x04")), delay(0.2)):
            line.faults.once(action, reply=NORMAL_VOLTAGES)
        line.faults.hooks, hooks = [], line.faults.hooks
        for hook in hooks:
            line.faults.hooks.append(hook)
            await asyncio.sleep(1)
        await recording
    result = await replayed_aside(tmp_path / "c")
    odd = [each for each in result.frames if each.problem]
    assert noise in b"".join(each.row.data for each in odd)
    assert result.unexplained[-2:] == [
        "stray or corrupt bytes",
        "rejected: the device answered with error 4",
    ]
    assert result.history(1, "normal_voltage_a") == [231]
    assert result.history(1, "standby_voltage_a") == [0]


async def test_another_order_of_polls_and_an_unknown_request(warped, tmp_path):
    async with tapped(Y702, settle=0) as (line, tap):
        await (await tap.record(tmp_path / "c", 2))
        truth = line.steady()
    rows = load(tmp_path / "c").parts[0].rows
    pairs = [(a, b) for a, b in zip(rows, rows[1:], strict=False) if a.kind is Kind.SENT and b.data]  # noqa: RUF007
    pairs.sort(key=lambda pair: pair[0].data, reverse=True)
    texts = [row._replace(at=n / 50).format(0) for n, pair in enumerate(pairs * 2) for row in pair]
    unknown = f"0 tx {with_crc(bytes.fromhex('010370000001')).hex()} 1 other"
    result = await replayed_aside(write(tmp_path / "d", "Y-702", unknown, *texts))
    assert steady(result) == truth
    assert result.unexplained == ["no driver polls with this request"]


async def test_a_gateways_packets_keep_their_length_and_lose_their_hosts(warped, tmp_path):
    hosts = (b"10.20.30.40", b"gw.example.org", b"HYDRO-GW", b"fd00::17", bytes([10, 1, 2, 3]))
    faults = Faults(heartbeat=b"\x7e".join(hosts), pieces=(2, 3, 9, 7), piece_gap=0.002)
    async with tapped(Y702, faults=faults) as (line, tap):
        await (await tap.record(tmp_path / "c", 4, secrets=["10.1.2.3"]))
        truth = line.steady()
    rows = load(tmp_path / "c").parts[0].rows
    heard = b"".join(row.data for row in rows if row.kind is Kind.RECEIVED)
    whole = heard[heard.index(NORMAL_VOLTAGES) : heard.rindex(NORMAL_VOLTAGES)]
    assert whole.count(b"\x7e".join(b"*" * len(each) for each in hosts)) > 20
    assert not [each for each in hosts if each[:4] in whole or each[-4:] in whole]
    assert steady(await replayed_aside(tmp_path / "c")) == truth


async def test_a_capture_ends_at_its_size(warped, tmp_path):
    async with tapped(Y702, settle=1) as (_, tap):
        assert await (await tap.record(tmp_path / "c", 600, size=9000)) is Ending.SIZE
    assert 8800 < (tmp_path / "c").stat().st_size <= 9000
    assert load(tmp_path / "c").damage is None


@pytest.mark.parametrize("before", [0, 8])
async def test_a_read_beside_the_polls_decides_the_map(warped, tmp_path, before):
    entry = replace(POLLED["modbus"], options={}, variants=("example_map",))
    async with tapped(entry, settle=before) as (line, tap):
        await (await tap.record(tmp_path / "c", 9 - before))
        truth, doubts = line.steady(), [each.cause for each in line.drivers["it"].doubts()]
    result = await replayed_aside(tmp_path / "c")
    assert steady(result) == truth
    assert result.doubts(1) == doubts
    assert "unknown_map" in doubts


async def test_a_direct_lines_thread_is_recorded(socket_enabled, tmp_path):
    """In real time, since a thread does not see the virtual clock."""
    async with SimulatedStation(roster=[PROTOCOLS["direct"]]) as station:
        settings = LineSettings(f"socket://127.0.0.1:{station.port}")
        line = line_for(settings, [(MODELS["ptq2000c"], 1, "direct")])
        recorder = Recorder(line, tmp_path / "c", Masker([]), seconds=30, size=10**6)
        devices = [{"model": "PTQ2000C", "address": 1, "protocol": "direct"}]
        await recorder.open({"line": {}, "devices": devices}, [])
        running, recording = asyncio.create_task(line.run()), asyncio.create_task(recorder.run())
        while line.statistics.line.replies < 3:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        recorder.stop(Ending.STOPPED)
        running.cancel()
        await asyncio.wait([running, recording])
    rows = load(tmp_path / "c").parts[0].rows
    for kind in (Kind.SENT, Kind.RECEIVED):
        assert b"".join(r.data for r in rows if r.kind is kind).count(line.dialect.query) >= 3


async def test_a_variant_can_be_tried(warped, tmp_path):
    entry = replace(POLLED["vendor"], variants=("low_byte_first",))
    async with tapped(entry, settle=0) as (_, tap):
        await (await tap.record(tmp_path / "c", 3))
    as_recorded = await replayed_aside(tmp_path / "c")
    assert as_recorded.values(1)["system_voltage"] is None
    assert as_recorded.doubts(1)
    tried = await replayed_aside(tmp_path / "c", "1:low_byte_first")
    assert (tried.values(1)["system_voltage"], tried.doubts(1)) == (100, [])


def test_a_lost_link_drops_the_values(tmp_path):
    text = (FILES / "simulated-y702-transfer.txt").read_text()
    (tmp_path / "c").write_text(text.replace(" end time", " link down\n9 end time"))
    assert replayed(tmp_path / "c").history(1, "source")[-2:] == ["standby", None]


def test_it_opens_no_socket(monkeypatch):
    monkeypatch.delattr(socket, "socket")
    monkeypatch.delattr(socket, "socketpair")
    assert replayed("simulated-y702-transfer.txt").summary.decoded > 20
