"""Which variants a panel's values settle."""

import pytest

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.dzzb5 import pairs
from custom_components.powerhouse.devices.first_contact import Interpretation, Profile, compare
from custom_components.powerhouse.devices.ptq2000c import panel as ptq
from custom_components.powerhouse.devices.ptq2000c.messages import FAULTS
from custom_components.powerhouse.flows import panel_form
from custom_components.powerhouse.flows.errors import FormError
from custom_components.powerhouse.flows.words import Words

DZZB5 = MODELS["dzzb5"].panel
AT_REST = {
    "system_voltage": 100,
    "system_frequency": 50,
    "incoming_voltage": 0,
    "incoming_frequency": 0,
}
RUN = {
    **dict.fromkeys((*FAULTS, "same_frequency", "voltage_state", "frequency_state")),
    **AT_REST,
    "synchronizing": None,
}


@pytest.mark.parametrize(
    ("sent", "stored", "found"),
    [
        ("10000004", set(), set()),
        ("00041000", set(), {"voltages_swapped", "frequencies_swapped"}),
        ("00041000", {"voltages_swapped"}, {"voltages_swapped"}),
    ],
)
def test_hum_leaves_the_frequencies_in_the_order_of_the_voltages(sent, stored, found):
    hertz, volts = bytes.fromhex("50005000"), bytes.fromhex(sent)
    read = [
        Interpretation(each, pairs.read_both(hertz, volts, each))
        for each in pairs.candidates("vendor", volts)
    ]
    finding = compare(DZZB5, AT_REST | {"incoming_frequency": 50}, read, stored=frozenset(stored))
    assert (finding.result, finding.variants) == ("passed", found)


@pytest.mark.parametrize(("incoming", "stays"), [(0, True), (90, False)])
def test_a_stored_variant_goes_when_another_reading_explains_more(incoming, stays):
    shown, stored = AT_REST | {"incoming_voltage": incoming}, frozenset({"one side"})
    one_side = Interpretation(stored, {"system_voltage": 100, "system_frequency": 50}, True)
    finding = compare(DZZB5, shown, [Interpretation(frozenset(), shown), one_side], stored=stored)
    assert (finding.result, finding.variants == stored) == ("passed", stays)


@pytest.mark.parametrize(
    ("flags", "result"), [({}, "passed"), ({"fault_incoming_no_pt": True}, "differs")]
)
def test_a_ptq_variant_must_fit_the_flags(flags, result):
    crossed = dict(zip(AT_REST, (0, 0, 100, 50), strict=True))
    read = list(ptq.interpret(RUN | flags, frozenset(), 0))
    assert compare(ptq.PANEL, crossed, read).result == result


def test_a_ptq_that_gives_no_channel_keeps_its_numbering():
    stored = frozenset({"channels_from_one"})
    read = list(ptq.interpret(RUN, stored, None))
    assert compare(ptq.PANEL, AT_REST | {"active_channel": 1}, read).variants == stored


@pytest.mark.parametrize("channel", ["0", "9", "1.5"])
def test_a_channel_that_does_not_exist_is_refused(channel):
    with pytest.raises(FormError) as caught:
        panel_form.read(ptq.PANEL, AT_REST | {"active_channel": channel})
    assert caught.value.errors == {"active_channel": "panel_range"}


@pytest.mark.parametrize(
    ("profile", "contradicted"),
    [
        (Profile(True, frozenset(), "rtu"), False),
        (Profile(True, frozenset({"system_first"}), "rtu"), True),
        (Profile(False, frozenset(), "rtu", True), True),
    ],
)
def test_another_protocol_does_not_end_a_doubt(profile, contradicted):
    assert profile.under("ascii") == Profile(contradicted=contradicted)


def test_a_value_that_we_lack_is_a_dash():
    assert panel_form.in_words(Words({}), DZZB5.items[0], None) == "—"
