"""Each blueprint in a real Home Assistant, against a plant that outlasts it."""

import csv
import io
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from .harness import Demo, wait_until
from .plant import Plant, add_device, add_line

LOADS = "input_boolean: {heater: {initial: true}, pump: {initial: true}}"
DEVICES = {
    "Auxiliaries": {"model": "y702", "address": 1},
    "Monitor A": {"model": "nhr3800", "address": 2},
    "Monitor B": {"model": "nhr3800", "address": 3},
    "Synchro B": {"model": "ptq2000c", "address": 4, "protocol": "rtu"},
}


@pytest.fixture(scope="module")
def plant():
    with Plant() as running:
        yield running


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Demo(tmp_path_factory.mktemp("demo"), yaml=LOADS) as running:
        yield running


@pytest.fixture(scope="module")
def devices(demo, plant):
    line = add_line(demo, plant.port)
    return {
        name: add_device(demo, line, name=name, access="automate", **answers)
        for name, answers in DEVICES.items()
    }


@pytest.fixture
def use(demo):
    """Make an automation from a blueprint, as the editor does."""
    made = []

    def use(name, **inputs):
        made.append(path := f"/api/config/automation/config/{name}")
        blueprint = {"path": f"powerhouse/{name}.yaml", "input": inputs}
        demo.rest(path, {"alias": name, "use_blueprint": blueprint})
        demo.wait_for(f"automation.{name}", "on")

    yield use
    for path in made:
        demo.rest(path, method="DELETE")


def told(demo, words, timeout=240):
    """Wait for a notification with these words, and return its text."""

    def messages():
        return [each["message"] for each in demo.ws("persistent_notification/get")]

    return wait_until(
        lambda: next((text for text in messages() if words in text), None),
        lambda: f"{words!r} among {messages()}",
        timeout,
    )


def test_an_outage_is_told_and_sheds_loads(demo, plant, devices, use):
    switch, loads = devices["Auxiliaries"], ["input_boolean.heater", "input_boolean.pump"]
    second = {"seconds": 1}
    use("notify_transfer", transfer_switch=switch, blip=second)
    use("shed_loads", transfer_switch=switch, loads=loads, restore_after=second, step=second)

    plant.run("grid_outage")

    for state in ("off", "on"):
        for load in loads:
            demo.wait_for(load, state, timeout=120)
    assert "The other source failed." in told(demo, "on the standby source")
    assert "The controller returned it." in told(demo, "on the normal source")


def test_overspeed_is_told(demo, plant, devices, use):
    use("overspeed_alert", speed_monitor=devices["Monitor A"])
    plant.run("load_rejection")
    assert "threshold of 115.0 %" in told(demo, "Overspeed")


def test_a_unit_is_synchronized_at_rated_speed(demo, plant, devices, use):
    synchronizer = devices["Synchro B"]
    use("synchronize_at_rated_speed", speed_monitor=devices["Monitor B"], synchronizer=synchronizer)

    plant.run("start_unit_2")

    told(demo, "The unit is synchronized.")
    download = demo.rest(f"/api/powerhouse/records.csv?kind=command&device_id={synchronizer}")
    rows = list(csv.reader(io.StringIO(download.decode("utf-8-sig"))))[1:]
    assert rows
    assert all({"Command confirmed", "synchronize_at_rated_speed"} <= set(row) for row in rows), (
        rows
    )


def test_a_transfer_test_ends_in_automatic_though_the_power_is_cut(demo, plant, devices, use):
    source, automatic = (
        demo.entity("Y-702", key, device="Auxiliaries") for key in ("source", "automatic")
    )
    plant.run("start_standby")
    demo.wait_for(source, "normal")
    soon = datetime.now(ZoneInfo(demo.rest("/api/config")["time_zone"])) + timedelta(seconds=30)
    use(
        "transfer_test",
        transfer_switch=devices["Auxiliaries"],
        start_time=f"{soon:%H:%M:%S}",
        weekdays=["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
        # This leaves time for the registries to be saved.
        hold=3600,
    )

    demo.wait_for(source, "standby", timeout=120)
    assert demo.state(automatic) == "off"
    demo.kill()
    demo.start()

    assert told(demo, "interrupted").endswith("The switch is in automatic.")
    assert (demo.state(automatic), demo.state(source)) == ("on", "normal")


def test_the_log_has_no_complaint_about_our_code(demo):
    assert demo.complaints() == []
