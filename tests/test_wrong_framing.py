"""The product on a line whose framing is not the device's."""

import asyncio
from dataclasses import replace
from itertools import product

import pytest
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.translation import async_get_translations
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.bus.settings import FRAMINGS, LineSettings
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.dzzb5 import vendor
from custom_components.powerhouse.devices.ptq2000c import direct
from custom_components.powerhouse.devices.ptq2000c.messages import Order
from custom_components.powerhouse.discovery.formats import FORMATS
from custom_components.powerhouse.discovery.scan import Found, scan
from custom_components.powerhouse.discovery.trial import Candidate, try_alone
from custom_components.powerhouse.flows.adoption import link_for
from custom_components.powerhouse.flows.reports import hearsay
from custom_components.powerhouse.health import LineHealth
from custom_components.powerhouse.simulator import Entry, SimulatedStation
from custom_components.powerhouse.simulator.encoding import with_sum, with_vendor_check
from custom_components.powerhouse.simulator.wire.uart import receive
from custom_components.powerhouse.station.commands import CommandError
from tests.bench import DIRECT, POLLED, PROTOCOLS, bench
from tests.clock import warp
from tests.station.commands.support import DONE, dzzb5, open_yard, ptq


@pytest.fixture
async def clock(socket_enabled):
    asyncio.get_running_loop().set_debug(False)
    with warp():
        yield


def framed(entry, framing, *, strict=True):
    return replace(entry, options={**entry.options, "framing": framing, "strict_receiver": strict})


@pytest.mark.parametrize("entry", PROTOCOLS.values(), ids=PROTOCOLS)
async def test_a_device_reads_right_or_is_unavailable(clock, entry):
    async with bench([entry]) as line:
        truth = line.steady()
    truth.pop("parity", None)
    owns = FORMATS[entry.model, entry.protocol].framings
    for own, host, strict in product(owns, FRAMINGS, (True, False)):
        if own == host:
            continue
        async with bench([framed(entry, own, strict=strict)], framing=host) as line:
            # A lenient receiver takes parity for a stop bit, and a stop bit for parity.
            same_length = {own, host} <= {"8N2", "8E1", "8O1"} or {own, host} == {"8N1", "8N2"}
            if (own, host) == ("8N1", "8N2") or (same_length and not strict):
                assert line.steady().items() >= truth.items(), (own, host, strict)
            else:
                assert not any(each.connected for each in line.readings["it"]), (own, host, strict)
                assert not line.wrong(truth)
            assert not line.devices["it"].commands


def test_the_weak_checksums_pass_no_request_that_a_framing_has_changed():
    def vendor_frames(at):
        yield from (vendor.read(at, code).frame for code in vendor.ITEMS)
        yield from (vendor.write(at, "in_service", value).frame for value in (False, True))
        yield from (vendor.leave_parameter_mode(at).frame, vendor.no_voltage_close(at).frame)

    def direct_frames(at):
        orders = (order for order in Order if order is not Order.POWER_ANGLE)
        yield from (direct.encode(at, *each) for each in product(orders, (1, 2, 8)))
        yield direct.encode(at, Order.POWER_ANGLE, 30)

    for frames, addresses, is_taken in (
        (vendor_frames, range(1, 256, 9), lambda d: len(d) >= 6 and with_vendor_check(d[:-2]) == d),
        (direct_frames, range(0, 100, 4), lambda d: d[:1] in b"\x14\x15" and with_sum(d[:3]) == d),
    ):
        for frame in (frame for at in addresses for frame in frames(at)):
            assert is_taken(frame)
            for host, strict in product(FRAMINGS, (True, False)):
                read = receive(frame, host, "8N1", strict=strict)
                assert read == frame or not is_taken(read), (frame.hex(), host)


@pytest.mark.parametrize(
    ("entry", "command"),
    [
        (dzzb5(), ("auto_frequency", True)),
        (ptq("direct"), ("start",)),
    ],
    ids=["vendor", "direct"],
)
async def test_a_device_that_hears_us_and_cannot_be_read_gets_no_command(
    clock, tmp_path, entry, command
):
    async with open_yard(tmp_path) as yard:
        await yard.add(framed(entry, "8N1", strict=False), framing="8E1")
        with pytest.raises(CommandError, match="not_connected"):
            await yard.command(*command)
        assert (await yard.press(*command)).startswith("refused")
        assert yard.taken == []
        yard.wire.framing = "8N1"
        await asyncio.sleep(12)
        assert await yard.command(*command) == DONE


@pytest.mark.parametrize(
    ("protocol", "own", "host"),
    [
        ("y702", "8N1", "8E1"),
        ("nhr3800", "8E1", "8N1"),
        ("nhr3800", "8O1", "8E1"),
        ("vendor", "8N1", "7N2"),
        ("modbus", "8N1", "8O1"),
        ("rtu", "8N2", "8N1"),
        ("ascii", "7N2", "8N1"),
        ("ascii", "8N1", "7N2"),
        ("direct", "8N1", "8E1"),
        ("direct", "8N1", "7N2"),
    ],
)
async def test_a_scan_finds_the_framing(clock, protocol, own, host):
    async with SimulatedStation(roster=[framed(PROTOCOLS[protocol], own)]) as station:
        line = LineSettings(f"rfc2217://127.0.0.1:{await station.wire.serve_rfc2217()}", 9600, host)
        [found] = (await scan(line, lambda _: None)).devices
        assert found.settings == replace(line, framing=own)
        assert not station.devices["it"].commands


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("entry", PROTOCOLS.values(), ids=PROTOCOLS)
async def test_behind_a_gateway_a_trial_and_a_scan_name_the_framing(clock, entry, strict):
    roster = [framed(entry, "8N1", strict=strict)]
    async with SimulatedStation(roster=roster, framing="8E1") as station:
        line = LineSettings(f"socket://127.0.0.1:{station.port}")
        trial = await try_alone(line, Candidate(MODELS[entry.model], entry.protocol, 1))
        findings = await scan(line, lambda _: None)
        assert (trial.found, trial.stranger, findings.devices) == (None, False, [])
        assert not station.devices["it"].commands
    link = {"type": "gateway", "host": "127.0.0.1"}
    for heard in (trial.heard, findings.heard):
        assert "cause_baudrate" in hearsay(str, heard, link, usually_off=False)


def test_adding_an_8n1_device_keeps_the_second_stop_bit_that_a_converter_needs():
    link = {"device": "/dev/null", "baudrate": 9600, "framing": "8N2"}
    found = Found(MODELS["y702"], None, 1, LineSettings("/dev/null", 9600, "8N1"))
    assert link_for(link, [found]) == link


@pytest.mark.parametrize(
    ("roster", "gateway", "repair"),
    [
        ([framed(POLLED["nhr3800"], "8E1")], "8N1", "line_silent"),
        ([framed(POLLED["nhr3800"], "8E1"), Entry("other", "y702", 2)], "8N1", "devices_silent"),
        ([framed(POLLED["vendor"], "8N1", strict=False)], "8E1", "line_noisy"),
        # Each byte of its poll happens to have a parity bit of 1, and its requests do not.
        ([framed(POLLED["rtu"], "8N2")], "8E1", "devices_deaf"),
    ],
    ids=["alone", "one of two", "garbled", "converter"],
)
async def test_the_repair_names_the_framing(rig, roster, gateway, repair):
    await rig.add_line(roster, framing=gateway, settle=200)
    issue = ir.async_get(rig.hass).async_get_issue(DOMAIN, f"line_{rig.entry.entry_id}")
    assert issue.translation_key == repair
    texts = await async_get_translations(rig.hass, "en", "issues", [DOMAIN])
    assert "framing" in texts[f"component.{DOMAIN}.issues.{repair}.description"]
    assert rig.state("it", "connected") == "off"


async def test_a_direct_ptq_that_does_not_hear_us_gets_a_repair_until_it_does(rig, tmp_path):
    # The yard's direct line has no thread, so it keeps up with the warped clock.
    entry = MockConfigEntry(domain=DOMAIN, title="Line")
    issues, issue_id = ir.async_get(rig.hass), f"line_{entry.entry_id}"
    async with open_yard(tmp_path) as yard:
        devices = await yard.add(framed(DIRECT, "8N1"), framing="7N2", baudrate=1200)
        stop = LineHealth(rig.hass, entry, yard.bench.line, devices).start()
        await asyncio.sleep(200)
        assert issues.async_get_issue(DOMAIN, issue_id).translation_key == "devices_deaf"
        yard.wire.framing = "8N1"
        await asyncio.sleep(25)
        assert issues.async_get_issue(DOMAIN, issue_id) is None
        stop()
