"""What the first-contact check asks about a PTQ2000C."""

from typing import Final

from ..first_contact import Panel
from ..synchronism import DISPLAYS, shows_a_live_side

PANEL: Final = Panel(DISPLAYS, shows_a_live_side)
