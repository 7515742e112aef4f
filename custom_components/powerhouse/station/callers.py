"""Who is asking."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal


class Access(StrEnum):
    """Who may command a device."""

    MONITOR = "monitor"
    OPERATE = "operate"
    AUTOMATE = "automate"


@dataclass(frozen=True, slots=True)
class Caller:
    """A person, or an automation. A call with no user behind it counts as an automation."""

    id: str
    name: str
    kind: Literal["admin", "user", "automation"]
    registry_id: str | None = field(default=None, compare=False)
    """What an automation keeps when its `id` changes."""
