"""Names stay text in every repair."""

import re

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.issues import (
    IN_CODE,
    IN_TITLES,
    about_device,
    async_raise_issue,
    async_rename_in_issues,
)
from custom_components.powerhouse.markdown import as_text
from tests.test_translations import CHINESE, ENGLISH, INTEGRATION

NUMBERS = {"suggested"}


def test_every_repair_is_raised_by_the_one_function():
    files = [each for each in INTEGRATION.rglob("*.py") if "create_issue" in each.read_text()]
    assert files == [INTEGRATION / "issues.py"]


@pytest.mark.parametrize("texts", [ENGLISH, CHINESE], ids=["en", "zh-Hans"])
def test_no_placeholder_is_both_plain_text_and_markdown(texts):
    for key, text in texts.items():
        used = set(re.findall(r"{(\w+)}", text))
        if re.fullmatch(r"issues\..*\.title", key):
            assert used <= IN_TITLES | NUMBERS, key
        elif re.fullmatch(r"issues\..*\.description", key):
            assert not used & IN_TITLES, key
            assert set(re.findall(r"`{(\w+)}`", text)) == used & IN_CODE, key


async def test_a_title_is_plain_and_a_description_is_escaped(hass):
    values = {**about_device("*A*"), "path": "/a_b/`c", "detail": "[x](y)"}
    async_raise_issue(hass, "slow_KEY", "breaker_slower", values)
    others = {"path": "/a_b/'c", "detail": r"\[x\](y)"}

    def shown():
        return ir.async_get(hass).async_get_issue("powerhouse", "slow_KEY").translation_placeholders

    assert shown() == {"name": "*A*", "device": r"\*A\*", **others}
    async_rename_in_issues(hass, "KEY", about_device("<B>"))
    assert shown() == {"name": "<B>", "device": r"\<B\>", **others}


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("1. Unit", r"1\. Unit"),
        ("- spare", r"\- spare"),
        ("---", r"\---"),
        ("57.7 V", "57.7 V"),
        ("-0.2 Hz", "-0.2 Hz"),
    ],
)
def test_a_name_at_the_start_of_a_line_begins_no_list(text, escaped):
    assert as_text(text) == escaped
