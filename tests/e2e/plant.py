"""A simulated line in a process of its own, which outlasts Home Assistant, and its set-up."""

import re
import subprocess
from pathlib import Path

from .harness import FLOOR, wait_until

LINE_FLOW = "/api/config/config_entries/flow"
DEVICE_FLOW = "/api/config/config_entries/subentries/flow"
REPAIR_FLOW = "/api/repairs/issues/fix"


class Plant:
    """`powerhouse simulate` on free ports: `ports` has one for each line, and `port` the first.

    Each of `variants` is `MODEL:NAME`, or `KEY:NAME` for one device of the roster.
    """

    def __init__(self, *options, variants=()):
        chosen = [f"--variant={each}" for each in variants]
        self._command = [*FLOOR[:-1], "simulate", *options, *chosen]

    def __enter__(self):
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, text=True)
        self.ports = [int(each) for each in re.findall(r"127.0.0.1:(\d+)", self._await("Ready:"))]
        self.port = self.ports[0]
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.communicate(timeout=60)

    def run(self, scenario):
        print(scenario, file=self._process.stdin, flush=True)
        self._await("Running")

    def _await(self, start):
        """Return what is printed up to and including the line that starts so."""
        printed = ""
        for line in self._process.stdout:
            printed += line
            if line.startswith(start):
                return printed
        raise AssertionError(f"the simulator ended:\n{printed}")


class PlantAtRest(Plant):
    """A DZZB-5 of one variant in a state that no scenario leads to. See `at_rest.py`."""

    def __init__(self, variant):
        self._command = [*FLOOR[:-2], Path(__file__).with_name("at_rest.py"), variant]


def answer(demo, flows, flow, **answers):
    """Submit a flow's present step, and return the next."""
    return demo.rest(f"{flows}/{flow['flow_id']}", answers)


def wait_loaded(demo, entry_id):
    def states():
        entries = demo.ws("config_entries/get", domain="powerhouse")
        return [entry["state"] for entry in entries if entry["entry_id"] == entry_id]

    wait_until(lambda: states() == ["loaded"], "the line to load")


def add_line(demo, port):
    """Add a gateway line through its flow, leave the scan, and return the entry's id."""
    flow = demo.rest(LINE_FLOW, {"handler": "powerhouse"})
    flow = answer(demo, LINE_FLOW, flow, next_step_id="gateway")
    flow = answer(demo, LINE_FLOW, flow, host="127.0.0.1", port=port, baudrate=9600)
    assert flow["type"] == "create_entry", flow
    demo.rest(f"{DEVICE_FLOW}/{flow['next_flow'][1]}", method="DELETE")
    return flow["result"]["entry_id"]


def add_device(demo, entry_id, model, name, **answers):
    """Add a device through its flow, and return its id once it answers."""
    wait_loaded(demo, entry_id)
    flow = demo.rest(DEVICE_FLOW, {"handler": [entry_id, model]})
    flow = answer(demo, DEVICE_FLOW, flow, name=name, **answers)
    assert flow["step_id"] in {"found", "silent"}, flow
    assert answer(demo, DEVICE_FLOW, flow)["type"] == "create_entry"

    def connected():
        try:
            return demo.entity(None, "connected", device=name)
        except LookupError:
            return None

    demo.wait_for(wait_until(connected, f"the entities of {name}"), "on")
    wait_loaded(demo, entry_id)
    return next(row["id"] for row in demo.devices() if row["name"] == name)
