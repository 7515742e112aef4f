"""From a line with unknown devices to live values, on the newest Home Assistant."""

import pytest

from .harness import ApiError, wait_until
from .plant import DEVICE_FLOW, LINE_FLOW, Plant, add_device, add_line, answer, wait_loaded


def scan(demo, line):
    """Add all that a quick scan finds, and return the models."""
    wait_loaded(demo, line)
    flow = demo.rest(DEVICE_FLOW, {"handler": [line, "scan"]})
    assert answer(demo, DEVICE_FLOW, flow, next_step_id="quick")["type"] == "progress"
    path = f"{DEVICE_FLOW}/{flow['flow_id']}"
    wait_until(lambda: demo.rest(path)["step_id"] == "results", "the scan", timeout=120)
    assert answer(demo, DEVICE_FLOW, flow)["reason"] == "devices_added"

    def models():
        devices = demo.ws("powerhouse/devices")["devices"]
        return [each for each in devices if each["line"] == line]

    count = len(demo.ws("config_entries/subentries/list", entry_id=line))
    wait_until(lambda: len(models()) == count, "the devices")
    wait_loaded(demo, line)
    return models()


def test_a_scan_finds_the_whole_station(demo):
    with Plant() as plant:
        line = add_line(demo, plant.port)

        devices = scan(demo, line)

        models = sorted(each["model"] for each in devices)
        assert models == ["dzzb5", "nhr3800", "nhr3800", "ptq2000c", "y702"]
        assert {each["access"] for each in devices} == {"monitor"}
        for each in demo.ws("powerhouse/devices")["devices"]:
            demo.wait_for(each["entities"]["connected"], "on")
        demo.rest(f"/api/config/config_entries/entry/{line}", method="DELETE")


def test_a_transfer_switch_is_operated_through_a_modbus_tcp_gateway(demo):
    with Plant("--fault", "modbus-tcp") as plant:
        flow = demo.rest(LINE_FLOW, {"handler": "powerhouse"})
        for step in ("modbus", "modbus_tcp"):
            flow = answer(demo, LINE_FLOW, flow, next_step_id=step)
        flow = answer(demo, LINE_FLOW, flow, host="127.0.0.1", port=plant.port)
        demo.rest(f"{DEVICE_FLOW}/{flow['next_flow'][1]}", method="DELETE")
        line = flow["result"]["entry_id"]
        add_device(demo, line, "y702", "Shared", address=1, access="operate")

        def entity(key):
            return demo.entity(None, key, device="Shared")

        demo.wait_for(entity("automatic"), "on")
        with pytest.raises(ApiError, match="not armed"):
            demo.call("switch.turn_off", entity("automatic"))
        for action, key in (("switch.turn_off", "automatic"), ("button.press", "open_both")):
            demo.call("switch.turn_on", entity("armed"))
            demo.call(action, entity(key))

        assert demo.state(entity("source")) == "none"
        assert demo.rest(DEVICE_FLOW, {"handler": [line, "dzzb5"]})["reason"] == "not_modbus"
        demo.rest(f"/api/config/config_entries/entry/{line}", method="DELETE")


def test_home_assistant_had_no_complaint(demo):
    assert demo.complaints() == []
