"""Each file in `files` is a regression test. docs/capture.md says how to add one."""

from .support import replayed


def test_a_simulated_y702_transfers_to_standby():
    result = replayed("simulated-y702-transfer.txt")
    assert result.history(1, "source") == ["normal", "none", "standby"]
    assert result.values(1)["standby_voltage_a"] == 221
    assert result.doubts(1) == []
    assert result.unexplained == []
