"""Keeping users' text as text where the frontend renders Markdown."""

import re
from typing import Final

# The last three would turn an address into a link.
_MARKUP: Final = re.compile(r"[\\`*_~\[\]<>&|#@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def as_text(text: str) -> str:
    """Escape text for the middle of a line."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
