"""Names that config entries, subentries and actions are stored and called by."""

from enum import StrEnum
from typing import Final

DOMAIN: Final = "powerhouse"


class LineType(StrEnum):
    """How a line is reached."""

    SERIAL = "serial"
    GATEWAY = "gateway"
    MODBUS = "modbus"
    SIMULATED = "simulated"


# A line's data also holds Home Assistant's own `type`, `device`, `host` and `port`.
CONF_BAUDRATE: Final = "baudrate"
CONF_FRAMING: Final = "framing"

# A line's options.
CONF_PAUSE: Final = "pause"
"""Extra milliseconds of silence between exchanges, and of patience for a reply."""
CONF_RETENTION: Final = "retention_days"
DEFAULT_RETENTION_DAYS: Final = 730

# A device's data also holds Home Assistant's own `address` and `protocol`. Its name is the title.
CONF_ACCESS: Final = "access"
CONF_OPERATORS: Final = "operators"
"""User ids."""
CONF_PERMISSIVES: Final = "permissives"
"""Entity ids that must all be on."""
CONF_PERMISSIVE_PINS: Final = "permissive_pins"
"""By entity id: the id in the entity registry, which a rename does not change."""
CONF_UNIT: Final = "unit"
"""The generating unit's name, which pairs a speed monitor with its synchronizer."""
CONF_PT_RATIO: Final = "pt_ratio"
CONF_SYSTEM_PT_RATIO: Final = "system_pt_ratio"
CONF_INCOMING_PT_RATIO: Final = "incoming_pt_ratio"
CONF_CHANNELS: Final = "channels"
"""By channel number as text: an optional `name`, and PT ratios that replace the device's."""
CONF_FIRST_CONTACT: Final = "first_contact"
"""The passed check: its `time`, the device's `variants`, and the `protocol` that it spoke."""
CONF_VARIANTS: Final = "variants"
CONF_WITHDRAWN: Final = "withdrawn"
"""In a check: when a later one differed from the panel. Its variants still apply."""
CONF_CONTRADICTED: Final = "contradicted"
