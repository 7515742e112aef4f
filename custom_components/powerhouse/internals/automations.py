"""An automation's configuration, and the script that its runs execute."""

from typing import Final

from homeassistant.helpers.script import Script

from .names import Name

_MODULE: Final = "homeassistant.components.automation"
CONFIG: Final = Name(_MODULE, "AutomationEntity.raw_config", live=True)
SCRIPT: Final = Name(_MODULE, "AutomationEntity.action_script", live=True)


def running_script(automation: object) -> tuple[Script, str] | None:
    """Return the script and the configuration as text, during a run. Raises `MissingNameError`."""
    # One whose configuration is invalid is of another class, and is never available.
    if not getattr(automation, "available", False):
        return None
    script: Script = SCRIPT.of(automation)
    return (script, str(CONFIG.of(automation))) if script.is_running else None
