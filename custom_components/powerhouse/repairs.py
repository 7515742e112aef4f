"""The fix for a device that has not passed the first-contact check."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.components.repairs.models import RepairsFlowContext
from homeassistant.core import HomeAssistant

from .device_issues import DEVICE_ID
from .flows.first_contact import FirstContactSteps


class FirstContactRepair(
    FirstContactSteps[RepairsFlowContext, RepairsFlowResult, str], RepairsFlow
):
    """The same check as the device's own menu offers."""

    def __init__(self, device_id: str) -> None:
        """Keep the device's subentry id."""
        self._device_id = device_id

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Begin the check."""
        return await self._async_begin_check(self._device_id)

    def _end_check(self) -> RepairsFlowResult:
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow of our one fixable repair."""
    return FirstContactRepair(data[DEVICE_ID])
