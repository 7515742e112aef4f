"""The repairs that have a fix."""

from typing import Any

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowContext,
    RepairsFlowResult,
)
from homeassistant.core import HomeAssistant

from .device_issues import DEVICE_ID
from .flows.first_contact import FirstContactSteps
from .recording.keys import NOTES
from .references.issues import NOTE_OWNER, RENAMED
from .references.unfinished import UNFINISHED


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


class ForgetNoteRepair(ConfirmRepairFlow):
    """Removes a note that no automation can finish, once a person has finished its work."""

    def __init__(self, device_id: str, name: str) -> None:
        """Keep the device's subentry id and the note's name."""
        self._note = (device_id, name)

    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Ask, and then remove the note."""
        if user_input is not None and not await self.hass.data[NOTES].forget(*self._note):
            return self.async_abort(reason="note_not_removed")
        return await super().async_step_confirm(user_input)


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return a repair's flow."""
    if issue_id.startswith((NOTE_OWNER, UNFINISHED)):
        return ForgetNoteRepair(data[DEVICE_ID], data["note"])
    if issue_id.startswith(RENAMED):
        return ConfirmRepairFlow()
    return FirstContactRepair(data[DEVICE_ID])
