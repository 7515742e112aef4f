"""Write a configuration folder as this release leaves it, for later releases to open.

.powerhouse/env/e2e/bin/python -m tests.e2e.released tests/released/VERSION
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from .harness import FLOOR, Demo, wait_until
from .plant import Plant, add_device, add_line

KEPT = (
    ".storage/core.config_entries",
    ".storage/core.device_registry",
    ".storage/core.entity_registry",
    "powerhouse",
)
COUNTERS = {"transfers", "standby_time", "closes"}
DEVICES = {
    "厂用电": {"model": "y702", "address": 1},
    "Monitor A": {"model": "nhr3800", "address": 2, "unit": "A", "pt_ratio": "6300/100"},
    "Synchro A": {"model": "dzzb5", "address": 100, "unit": "A", "permissives": ["switch.permit"]},
    "Synchro B": {
        "model": "ptq2000c",
        "address": 4,
        "protocol": "rtu",
        "channels": {"name_2": "=Tie line", "system_pt_ratio_2": "350"},
    },
}


def holdings(demo):
    """Return what a user would miss, as Home Assistant's API gives it."""
    entities = demo.entities()
    records = demo.ws("powerhouse/records", limit=1000)["records"]

    def having(keys):
        return [row["entity_id"] for row in entities if row["translation_key"] in keys]

    return {
        "entities": {row["entity_id"]: row["unique_id"] for row in entities},
        "devices": {
            each["device_id"]: {key: each[key] for key in ("name", "model", "unit", "access")}
            for each in demo.ws("powerhouse/devices")["devices"]
        },
        "counters": {each: demo.state(each) for each in having(COUNTERS)},
        "lockouts": {
            each: [demo.attributes(each).get(key) for key in ("reason", "by", "since")]
            for each in having({"lockout"})
        },
        "tags": {each: demo.attributes(each).get("tags") for each in having({"lockout"})},
        "records": {str(each["id"]): each for each in records},
        "trace_sizes": {
            str(each["id"]): len(json.dumps(trace["data"]["series"]))
            for each in records
            if each["kind"] == "trace"
            for trace in [demo.ws("powerhouse/trace", record_id=each["id"])]
        },
        "alarms": {str(each["id"]): each for each in demo.ws("powerhouse/alarms")["alarms"]},
    }


def _use(demo, plant):
    line = add_line(demo, plant.port)
    ids = {
        name: add_device(demo, line, name=name, access="automate", **answers)
        for name, answers in DEVICES.items()
    }
    demo.wait_for(threshold := demo.entity(None, "relay_6_threshold", device="Monitor A"), "115.0")
    demo.call("switch.turn_on", demo.entity(None, "armed", device="Monitor A"))
    demo.call("number.set_value", threshold, value=118)
    plant.run("grid_outage")
    plant.run("start_unit")
    demo.call("powerhouse.lock_out", device_id=ids["Synchro B"], reason="检修 breaker 2")
    user = demo.ws("config/auth/create", name="Electrician", group_ids=["system-users"])["user"]
    login = {"username": "electrician", "password": "only-for-this-test"}
    demo.ws("config/auth_provider/homeassistant/create", user_id=user["id"], **login)
    with demo.websocket(demo.sign_in(**login)["access_token"]) as other:
        tag = {"device_id": ids["Synchro B"], "reason": "Cable work"}
        other.call("call_service", domain="powerhouse", service="lock_out", service_data=tag)
    demo.call("powerhouse.raise_alarm", device_id=ids["厂用电"], text="Check the fuel")
    wait_until(
        lambda: len(demo.ws("powerhouse/records", kind="trace")["records"]) == 3,
        "the traces of a close and two transfers",
        timeout=240,
    )


def write(target):
    target.mkdir(parents=True)
    (target / ".storage").mkdir()
    with tempfile.TemporaryDirectory() as folder, Plant() as plant:
        with Demo(Path(folder), command=FLOOR) as demo:
            _use(demo, plant)
            held = holdings(demo)
        for name in KEPT:
            source = demo.config / name
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target / name)
    (target / "holdings.json").write_text(json.dumps(held, indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
