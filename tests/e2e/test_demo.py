"""The demo, from its command line to a closed breaker."""

import signal
import socket
import subprocess
from contextlib import suppress
from ipaddress import ip_address

import psutil
import pytest
from websockets import ConnectionClosed

from .harness import FLOOR, NEWEST, Demo, free_port

MODELS = {"DZZB-5", "PTQ2000C", "NHR-3800", "Y-702"}
WEB_CLIENT = 'rest_command: {fetch: {url: "{{ address }}"}}'


@pytest.fixture(scope="module", params=[NEWEST, FLOOR], ids=["newest", "floor"])
def either(request, tmp_path_factory):
    with Demo(tmp_path_factory.mktemp("demo"), yaml=WEB_CLIENT, command=request.param) as running:
        yield running


def lines(demo):
    return [entry["entry_id"] for entry in demo.ws("config_entries/get", domain="powerhouse")]


def refusal(port, config):
    command = [*NEWEST, "--port", str(port), "--config", config]
    result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    assert result.returncode == 1
    assert "Ready:" not in result.stdout
    return result.stderr


def test_ready_means_that_every_device_answers(either):
    assert {device["model"] for device in either.devices()} >= MODELS
    links = [row for row in either.entities() if row["translation_key"] == "connected"]
    assert {either.state(row["entity_id"]) for row in links} == {"on"}


def test_a_unit_starts_and_synchronizes(either):
    closed = either.entity("DZZB-5", "close_completed")
    either.wait_for(closed, "off")

    either.call("button.press", either.entity(None, "start_unit"))

    assert either.wait_for(closed, "on", timeout=240) == "on"


def test_history_and_automations_are_there_but_no_discovery(either):
    components = set(either.rest("/api/config")["components"])
    assert components >= {"automation", "blueprint", "config", "history", "logbook", "recorder"}
    assert not components & {"default_config", "dhcp", "marketplace", "ssdp", "zeroconf"}


def test_signing_in_opens_the_stations_dashboard(either, browser):
    page = browser.new_page()
    page.goto(either.url)
    page.locator("input[name=username]").fill(either.username)
    page.locator("input[name=password]").fill(either.password)
    page.keyboard.press("Enter")
    page.wait_for_url("**/powerhouse-station**")
    page.close()

    dashboard = either.ws("lovelace/config", url_path="powerhouse-station")
    assert dashboard == {"strategy": {"type": "custom:powerhouse"}}


def test_every_socket_is_on_loopback_and_stays_there(either):
    # The first use of Home Assistant's web client is what would open the mDNS sockets.
    either.call("rest_command.fetch", address=f"{either.url}/manifest.json")

    process = psutil.Process(either.process.pid)
    sockets = [
        connection
        for member in (process, *process.children(recursive=True))
        for connection in member.net_connections()
    ]
    assert ("127.0.0.1", either.port) in [connection.laddr for connection in sockets]
    ends = [end for connection in sockets for end in (connection.laddr, connection.raddr) if end]
    assert [end for end in ends if not ip_address(end.ip).is_loopback] == []

    http = either.ws("http/config")
    assert http["stable"]["server_host"] == ["127.0.0.1"]
    assert http["pending"] is None


def test_a_second_demo_in_the_same_folder_is_refused(either):
    assert "already running" in refusal(free_port(), either.config)


def test_the_log_has_no_complaint_about_our_code(either):
    assert either.complaints() == []


def test_later_starts_keep_the_data(start_demo):
    demo = start_demo()
    station = lines(demo)
    connected = demo.entity("Y-702", "connected")
    automation = {"triggers": [{"trigger": "event", "event_type": "drill"}], "actions": []}
    demo.rest("/api/config/automation/config/drill", automation)
    demo.ws("config/entity_registry/update", entity_id=connected, name="Cable")

    assert demo.stop(signal.SIGINT) == 0
    socket.create_server(("127.0.0.1", demo.port)).close()
    demo.port = free_port()
    demo.start()

    assert len(station) == 1
    assert lines(demo) == station
    assert demo.rest("/api/config/automation/config/drill")["triggers"] == automation["triggers"]
    assert demo.ws("config/entity_registry/get", entity_id=connected)["name"] == "Cable"

    demo.kill()
    demo.start()
    assert lines(demo) == station

    with suppress(ConnectionClosed):
        demo.call("homeassistant.restart")
    demo.wait_ready()
    assert lines(demo) == station

    assert demo.stop(signal.SIGTERM) == 0
    assert demo.complaints() == []


def test_a_signal_during_the_start_stops_it_cleanly(tmp_path):
    command = [*NEWEST, "--port", str(free_port()), "--config", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "found a custom integration" in line)
        process.terminate()
        log = process.stderr.read()
    assert process.returncode == 0
    assert "Timed out" not in log


def test_a_taken_port_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert f"Port {port} is already in use" in refusal(port, tmp_path / "demo")
    assert not (tmp_path / "demo").exists()


def test_a_broken_configuration_is_reported_and_kept(tmp_path):
    demo = Demo(tmp_path, yaml="sensor: [unclosed")
    message = refusal(demo.port, demo.config)
    assert "test.yaml" in message
    assert "could not start" in message
    assert (demo.config / "packages/test.yaml").read_text() == "sensor: [unclosed"
