"""Keeping users' text as text where the frontend renders Markdown."""

import re
from typing import Final

# The last three would turn an address into a link.
_MARKUP: Final = re.compile(r"[\\`*_~\[\]<>&|#@]|:(?=//)|(?<=www)\.", re.IGNORECASE)
# At the start of a line, these would begin a list or underline a heading.
_BLOCK: Final = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=](?=[-= ]|$))")


def as_text(text: str) -> str:
    """Escape text for any place in a line."""
    return _BLOCK.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", " ".join(text.split())))


def as_code(text: str) -> str:
    """Return text for a place between backticks, where nothing can be escaped."""
    return " ".join(text.splitlines()).replace("`", "'")
