"""A no-voltage close, and the commands of a `direct` line, in a real Home Assistant."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from .harness import ApiError
from .plant import Plant, add_device, add_line


def command(demo, action, entity, key):
    demo.call("switch.turn_on", entity("armed"))
    demo.call(action, entity(key))


def close_once(demo, entity):
    demo.wait_for(entity("no_voltage_ready"), "on")
    with pytest.raises(ApiError, match="not armed"):
        demo.call("button.press", entity("no_voltage_close"))

    command(demo, "button.press", entity, "no_voltage_close")

    assert demo.attributes(entity("command"))["cause"] == "done"
    with pytest.raises(ApiError):
        command(demo, "button.press", entity, "no_voltage_close")
    assert demo.attributes(entity("command"))["event_type"] == "refused"
    demo.wait_for(entity("closes"), "1")
    assert demo.complaints() == []


@pytest.mark.parametrize("model", ["DZZB-5", "PTQ2000C"])
def test_a_dead_bus_is_energised_once(demo, model):
    entity = partial(demo.entity, model, device="imulated")
    demo.call("button.press", demo.entity(None, "dead_bus", platform="button"))
    demo.wait_for(entity("dead_bus"), "on")
    if model == "DZZB-5":
        command(demo, "switch.turn_on", entity, "in_service")
    close_once(demo, entity)


def test_a_direct_ptq_energises_it_too(demo):
    with Plant("--ptq2000c", "direct", "--scenario", "dead_bus") as plant:
        line = add_line(demo, plant.ports[1])
        add_device(demo, line, "ptq2000c", "Direct", address=4, protocol="direct", access="operate")
        close_once(demo, partial(demo.entity, None, device="Direct"))


def test_a_direct_ptq_is_aborted_and_its_approval_is_called_off(demo):
    with Plant("--ptq2000c", "direct") as plant:
        line = add_line(demo, plant.ports[1])
        add_device(demo, line, "ptq2000c", "Second", address=4, protocol="direct", access="operate")
        entity = partial(demo.entity, None, device="Second")

        def start():
            plant.run("require_approval")
            command(demo, "button.press", entity, "start")
            demo.wait_for(entity("waiting_for_approval"), "on")

        start()
        demo.call("button.press", entity("abort"))
        assert demo.state(entity("synchronizing")) == "off"

        start()
        device = next(row["id"] for row in demo.devices() if row["name"] == "Second")
        with demo.websocket() as connection, ThreadPoolExecutor() as pool:
            feed = connection.subscribe("powerhouse/subscribe", device_id=device)
            approval = pool.submit(command, demo, "button.press", entity, "approve_close")
            sent = None
            while not sent or sent["command"] != "approve_close":
                sent = connection.next_event(feed).get("guards", {}).get("command")
            demo.call("switch.turn_on", entity("lockout"))
            with pytest.raises(ApiError, match="abort"):
                approval.result()
        demo.wait_for(entity("synchronizing"), "off")
        assert demo.state(entity("closes")) == "0"
