"""What we overhear of the PFX-1 selector. A PTX-1R passes none of it on."""

from dataclasses import dataclass
from typing import Final

from ..reading import Unexpected, Value, Values
from .messages import CHANNELS

# Both directions use one flag, so only these codes have one meaning.
CODES: Final = {
    0x9: "start_executed",
    0xA: "cannot_start",
    0xE: "self_test_passed",
    0xF: "self_test_failed",
}
SELF_TESTS: Final = tuple(f"channel_{n}_self_test_failed" for n in CHANNELS)
SELF_TEST_STATES: Final = ("not_seen", "passed", "failed")
KEYS: Final = ("selector_report", "selector_channel", "selector_cannot_start", *SELF_TESTS)


@dataclass(frozen=True, slots=True)
class SelectorReport:
    """A frame between the PTQ2000C and its selector."""

    name: str
    channel: int | Unexpected

    @property
    def values(self) -> dict[str, Value]:
        """What it changes."""
        channel = self.channel if isinstance(self.channel, int) else None
        values: dict[str, Value] = {"selector_report": self.name, "selector_channel": channel}
        if self.name in {"start_executed", "cannot_start"}:
            values["selector_cannot_start"] = self.name == "cannot_start"
        elif channel:
            values[SELF_TESTS[channel - 1]] = self.name == "self_test_failed"
        return values


def derive(raw: Values, *, is_heard: bool) -> dict[str, Value]:
    """Return the selector's state, on a line that carries its frames."""
    if not is_heard:
        return {"selector_self_test": None}
    results = {raw[key] for key in SELF_TESTS}
    failed = True in results or raw["selector_report"] == "self_test_failed"
    return {
        "selector_self_test": "failed" if failed else "passed" if False in results else "not_seen",
        "selector_cannot_start": bool(raw["selector_cannot_start"]),
    }
