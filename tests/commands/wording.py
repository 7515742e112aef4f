"""Checking that a cause can be told to the operator."""

import json
from pathlib import Path
from string import Formatter

SOURCE = Path(__file__).parents[2] / "custom_components/powerhouse"
MESSAGES = {
    language: json.loads((SOURCE / f"translations/{language}.json").read_bytes())["exceptions"]
    for language in ("en", "zh-Hans")
}


def assert_worded(cause, names):
    """Every language has a message for the cause, and it quotes only these values."""
    for language, messages in MESSAGES.items():
        assert cause in messages, f"{cause} has no message in {language}"
        quoted = {name for _, name, _, _ in Formatter().parse(messages[cause]["message"]) if name}
        assert quoted <= set(names), f"{cause} in {language} quotes {quoted - set(names)}"
