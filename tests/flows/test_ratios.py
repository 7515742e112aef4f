"""The PT ratios of the first-contact check."""

import pytest

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.flows import ratios
from custom_components.powerhouse.flows.errors import FormError

METER, RATIO = "system_primary_voltage", "system_pt_ratio"
PTQ = {"system_voltage": 100.0, "system_pt_voltage": 105, "active_channel": 2}


def changes(answers, data=None, model="dzzb5", values=None):
    sides = list(ratios.sides(MODELS[model], data or {}, values or {"system_voltage": 101.0}))
    return ratios.changes(data or {}, ratios.read(sides, answers))


@pytest.mark.parametrize(
    ("answers", "stored", "new"),
    [
        ({}, 100, None),
        ({METER: "10.2 kV"}, 100, None),
        ({METER: "10.6 kV"}, 100, 105),
        ({METER: "6.06"}, None, 60),
        ({METER: "111 kV"}, None, 1100),
        ({METER: "404"}, None, 4),
        ({RATIO: "6.3kV/100V"}, 100, 63),
        ({RATIO: "63", METER: "6300"}, 100, 63),
        ({"incoming_primary_voltage": "0"}, 100, None),
    ],
)
def test_a_ratio_is_kept_stored_or_corrected(answers, stored, new):
    assert changes(answers, {RATIO: stored}) == ({RATIO: new} if new else {})


@pytest.mark.parametrize(
    ("answers", "errors"),
    [
        ({METER: "10.1 kV", RATIO: "60"}, {METER: "ratio_differs"}),
        *(
            ({METER: each}, {METER: "secondary_voltage"})
            for each in ("99.8 V", "99.8", "100", "6 V")
        ),
        ({METER: "0"}, {METER: "bad_meter"}),
        ({METER: "10100 kV"}, {METER: "bad_meter"}),
        ({"incoming_primary_voltage": "10 kV"}, {"incoming_primary_voltage": "side_dead"}),
    ],
)
def test_a_meter_that_cannot_be_right_is_refused(answers, errors):
    with pytest.raises(FormError) as caught:
        changes(answers)
    assert caught.value.errors == errors


def test_a_meter_shows_the_line_voltage_of_a_phase_input():
    assert changes({METER: "10 kV"}, {RATIO: 100}, values={"system_voltage": 57.7}) == {}


@pytest.mark.parametrize("nameplate", ["", "105"])
@pytest.mark.parametrize(
    ("model", "prefix", "options"), [("dzzb5", "system_", ["phase_voltage"]), ("nhr3800", "", [])]
)
def test_a_phase_input_gets_the_nameplates_ratio_either_way(model, prefix, options, nameplate):
    sides = list(ratios.sides(MODELS[model], {}, {f"{prefix}voltage": 57.7}, options))
    answers = {f"{prefix}primary_voltage": "10.5 kV", f"{prefix}pt_ratio": nameplate}
    assert list(ratios.read(sides, answers).values()) == [105]


def test_a_ptq_reports_100_volts_for_rated():
    assert changes({METER: "10.5 kV"}, model="ptq2000c", values=PTQ) == {RATIO: 100}


@pytest.mark.parametrize(("own", "multi_channel"), [({RATIO: 100}, False), ({}, True)])
def test_a_correction_is_for_the_channel_that_was_checked(own, multi_channel):
    channels = {"1": {RATIO: 350}, "2": {"name": "Unit 2", **own}}
    data, values = {RATIO: 100, "channels": channels}, PTQ | {"multi_channel": multi_channel}
    assert changes({METER: "6.3 kV"}, data, "ptq2000c", values) == {
        "channels": {"1": {RATIO: 350}, "2": {"name": "Unit 2", RATIO: 60}}
    }
    assert channels["2"] == {"name": "Unit 2", **own}


@pytest.mark.parametrize(
    ("ours", "stored", "shown", "is_primary"),
    [
        (101, None, 10100, True),
        (101, None, 404, True),
        (101, None, 6.4, True),
        (101, 200, 20.2, True),
        (101, 200, 10.1, False),
        (101, None, 58, False),
        (10, None, 101, False),
        (286, None, 100, False),
    ],
)
def test_a_primary_voltage_is_told_from_a_mismatch(ours, stored, shown, is_primary):
    system, _ = ratios.sides(MODELS["dzzb5"], {RATIO: stored}, {"system_voltage": ours})
    assert system.is_primary(shown) is is_primary
