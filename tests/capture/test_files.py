"""Each file in `files` is a regression test. docs/capture.md says how to add one."""

from pathlib import Path

from tests.variants.test_every_variant import PLANS

from .support import replayed

MANUAL = (Path(__file__).parents[2] / "docs" / "capture.md").read_text()


def test_the_manuals_example_is_a_test_in_this_file():
    example = MANUAL.partition("```python\n")[2].partition("```")[0]
    assert example.startswith("def test_")
    assert example in Path(__file__).read_text()


def test_the_manual_gives_our_names_for_the_simulators():
    for plan in PLANS.values():
        for name, expect in plan.RESULTS.items():
            if expect.found and expect.found != (name,):
                assert f"| `{name}` | `{'`, `'.join(expect.found)}` |" in MANUAL


def test_a_simulated_y702_transfers_to_standby():
    result = replayed("simulated-y702-transfer.txt")
    assert result.history(1, "source") == ["normal", "none", "standby"]
    assert result.values(1)["standby_voltage_a"] == 221
    assert result.doubts(1) == []
    assert result.unexplained == []
