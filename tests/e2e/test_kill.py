"""Home Assistant is killed with a command on the wire."""

import pytest
from websockets.exceptions import ConnectionClosed

from .plant import Plant, add_device, add_line
from .relay import Relay

WRITE = bytes.fromhex("01 05 00")
CLOSE_STANDBY = bytes.fromhex("01 05 00 02 FF 00 2D FA")


def test_a_kill_in_mid_command_leaves_unknown_and_sends_nothing_again(start_demo):
    with Plant() as plant, Relay(plant.port) as relay:
        demo = start_demo()
        line = add_line(demo, relay.port)
        switch = add_device(demo, line, "y702", "Auxiliaries", address=1, access="operate")
        monitor = add_device(demo, line, "nhr3800", "Monitor A", address=2, access="operate")

        def entity(key, device="Auxiliaries"):
            return demo.entity(None, key, device=device)

        # A clean stop saves the registries, which Home Assistant otherwise does minutes later.
        demo.stop()
        demo.start()
        demo.wait_for(entity("automatic"), "on")
        demo.call("switch.turn_on", entity("armed"))
        demo.call("switch.turn_off", entity("automatic"))
        demo.wait_for(entity("standby_problem"), "off")
        demo.call("powerhouse.lock_out", device_id=monitor, reason="检修 PT")
        demo.call("switch.turn_on", other := demo.entity("Y-702", "armed", device="imulated"))
        demo.call("switch.turn_on", entity("armed"))
        relay.on_sent = lambda data: CLOSE_STANDBY in data and demo.process.kill()

        with pytest.raises(ConnectionClosed):
            demo.call("button.press", entity("close_standby"))
        assert demo.process.wait(30) == -9
        writes = relay.sent.count(WRITE)
        demo.start()

        demo.wait_for(entity("source"), "standby")
        last = demo.ws("powerhouse/records", device_id=switch, kind="command")["records"][0]
        assert (last["event"], last["data"]["command"]) == ("unknown", "close_standby")
        assert last["data"]["readings"]["automatic"] is False
        assert [demo.state(each) for each in (entity("armed"), other)] == ["off", "off"]
        assert demo.attributes(entity("lockout", "Monitor A"))["reason"] == "检修 PT"
        assert demo.complaints() == []
        demo.stop()
        assert (relay.sent.count(WRITE), relay.sent.count(CLOSE_STANDBY)) == (writes, 1)
