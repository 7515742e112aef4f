"""From a line with unknown devices to live values, on the newest Home Assistant."""

import pytest

from .harness import ApiError, wait_until
from .plant import (
    DEVICE_FLOW,
    LINE_FLOW,
    REPAIR_FLOW,
    Plant,
    PlantAtRest,
    add_device,
    add_line,
    answer,
    wait_loaded,
)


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


def test_a_dzzb5_that_we_would_misread_is_read_correctly_after_the_first_contact_check(demo):
    with PlantAtRest("voltages_swapped") as plant:
        line = add_line(demo, plant.port)
        device = add_device(demo, line, "dzzb5", "Swapped", protocol="modbus", access="operate")

        def entity(key):
            return demo.entity(None, key, device="Swapped")

        def refusal():
            demo.call("switch.turn_on", entity("armed"))
            with pytest.raises(ApiError) as refused:
                demo.call("button.press", entity("no_voltage_close"))
            return refused.value.detail["translation_key"]

        def repairs():
            issues = demo.ws("repairs/list_issues")["issues"]
            return [each["issue_id"] for each in issues if each["is_fixable"]]

        demo.wait_for(entity("in_service"), "on")
        wait_until(lambda: refusal() == "sides_crossed", "the refusal that names the cause", 20)
        assert demo.state(entity("system_voltage")) == "unavailable"

        (issue_id,) = (each for each in repairs() if each.startswith("first_contact"))
        flow = demo.rest(REPAIR_FLOW, {"handler": "powerhouse", "issue_id": issue_id})
        panel = {
            "system_voltage": "101.9",
            "system_frequency": "50.00",
            "incoming_voltage": "0",
            "incoming_frequency": "0",
            "in_service": "on",
            "close_completed": "off",
        }
        for answers in ({}, panel, {"next_step_id": "agreed"}, {"system_pt_ratio": "10kV/100V"}):
            flow = answer(demo, REPAIR_FLOW, flow, **answers)
        assert "voltage is sent first" in flow["description_placeholders"]["result"]
        assert answer(demo, REPAIR_FLOW, flow)["type"] == "create_entry"

        demo.wait_for(entity("system_voltage"), "101.9")
        demo.wait_for(entity("incoming_voltage"), "0.0")
        demo.wait_for(entity("system_primary_voltage"), "10190.0")
        wait_until(lambda: refusal() == "system_not_dead", "the refusal for a live bus", 20)
        assert issue_id not in repairs()
        page = demo.ws("powerhouse/records", device_id=device, event="first_contact.passed")
        (data,) = (record["data"] for record in page["records"])
        assert data["variants"] == ["voltages_swapped"]
        assert data["user_id"] == demo.ws("auth/current_user")["id"]
        demo.rest(f"/api/config/config_entries/entry/{line}", method="DELETE")


def test_home_assistant_had_no_complaint(demo):
    assert demo.complaints() == []
