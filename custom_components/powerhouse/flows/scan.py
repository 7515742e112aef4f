"""Finding a line's devices. A new line leads here."""

import asyncio
from typing import Final

import probatio
from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_DEVICES, CONF_MODEL
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)

from ..bus.errors import LinkError
from ..const import CONF_BAUDRATE, CONF_FRAMING, DOMAIN
from ..devices import MODELS
from ..discovery.scan import Findings, Found
from . import adoption, reports
from .device import Answers, DeviceFlow
from .errors import FormError
from .fields import choice
from .holding import SCANNING, async_scan, check_not_scanning
from .words import async_get_words

FURTHER: Final = "further"
_FORMAT: Final = (CONF_BAUDRATE, CONF_FRAMING)


class ScanFlow(DeviceFlow):
    """Scans, or else asks for a model and goes on as that model's own flow does."""

    _task: asyncio.Task[Findings]
    _thorough = False
    _shown = 0.0

    async def async_step_user(self, user_input: Answers = None) -> SubentryFlowResult:
        """Offer both ways."""
        return self.async_show_menu(step_id="user", menu_options=["quick", "manual"])

    async def async_step_manual(self, user_input: Answers = None) -> SubentryFlowResult:
        """Ask for the model."""
        if user_input is not None:
            return await self._async_form("device", MODELS[user_input[CONF_MODEL]], None)
        schema = probatio.Schema({probatio.Required(CONF_MODEL): choice(MODELS, CONF_MODEL)})
        return self.async_show_form(step_id="manual", data_schema=schema, last_step=False)

    async def async_step_device(self, user_input: Answers = None) -> SubentryFlowResult:
        """Ask for the device."""
        return await self._async_form("device", self._model, user_input)

    def _store(self) -> SubentryFlowResult:
        adoption.add_device(self.hass, self._get_entry(), self._model.key, self._name, self._data)
        return self.async_abort(reason="device_added")

    async def async_step_quick(self, user_input: Answers = None) -> SubentryFlowResult:
        """Try the factory's addresses and the low ones."""
        return await self._async_start(thorough=False)

    async def async_step_thorough(self, user_input: Answers = None) -> SubentryFlowResult:
        """Try every address at every setting."""
        return await self._async_start(thorough=True)

    async def _async_start(self, *, thorough: bool) -> SubentryFlowResult:
        entry = self._get_entry()
        try:
            check_not_scanning(self.hass, entry)
        except FormError:
            return self.async_abort(reason="scan_running")
        self._thorough, self._shown = thorough, 0.0
        # It ends with the line as well as with this flow.
        self._task = entry.async_create_background_task(
            self.hass,
            async_scan(self.hass, entry, self._progress, thorough=thorough),
            f"{DOMAIN} scan",
            eager_start=False,
        )
        return await self.async_step_scanning()

    def _progress(self, share: float) -> None:
        if share - self._shown >= 0.01:
            self._shown = share
            self.async_update_progress(share)

    async def async_step_scanning(self, user_input: Answers = None) -> SubentryFlowResult:
        """Show the progress. Closing the dialog cancels the task."""
        if self._task.done():
            return self.async_show_progress_done(next_step_id="results")
        return self.async_show_progress(
            step_id=SCANNING,
            progress_action="thorough" if self._thorough else "quick",
            progress_task=self._task,
        )

    async def async_step_results(self, user_input: Answers = None) -> SubentryFlowResult:
        """Offer what was found, or say what was heard."""
        if self._task.cancelled():
            return self.async_abort(reason="interrupted")
        words, entry = await async_get_words(self.hass), self._get_entry()
        try:
            findings = self._task.result()
        except FormError:
            return self.async_abort(reason="command_running")
        except LinkError as error:
            return self._nothing(reports.link_trouble(words, error), "", further=False)
        offered: dict[str, Found] = {}
        known = []
        for found in findings.devices:
            label = reports.whereabouts(words, found, tuned=CONF_FRAMING in entry.data)
            if adoption.is_added(entry, found) and adoption.is_reached(entry.data, found):
                known.append(label)
            else:
                offered[label] = found
        remarks = reports.remarks(words, findings, known)
        further = not self._thorough and not findings.gave_way
        if offered:
            return await self._async_offer(offered, remarks, user_input, further=further)
        if known or findings.strangers or findings.busy:
            return self._nothing(words("nothing_new"), remarks, further=further)
        heard = reports.hearsay(words, findings.heard, entry.data, usually_off=True)
        return self._nothing(heard, remarks, further=further)

    def _nothing(self, heard: str, remarks: str, *, further: bool) -> SubentryFlowResult:
        return self.async_show_menu(
            step_id="nothing",
            menu_options=[*["thorough"] * further, "quick", "manual"],
            description_placeholders={"heard": heard, "remarks": remarks},
        )

    async_step_nothing = async_step_results

    async def _async_offer(
        self, offered: dict[str, Found], remarks: str, answers: Answers, *, further: bool
    ) -> SubentryFlowResult:
        entry, refusal = self._get_entry(), None
        everything = self._task.result().devices
        by_key = {str(everything.index(found)): label for label, found in offered.items()}
        if answers is not None:
            if answers.get(FURTHER):
                return await self.async_step_thorough()
            try:
                return self._adopt(
                    [everything[int(key)] for key in dict.fromkeys(answers[CONF_DEVICES])]
                )
            except FormError as error:
                refusal = error
        link = adoption.link_for(entry.data, list(offered.values()))
        fitting = [key for key in by_key if adoption.is_reached(link, everything[int(key)])]
        options = [SelectOptionDict(value=key, label=label) for key, label in by_key.items()]
        fields: dict[probatio.Marker, object] = {
            probatio.Optional(CONF_DEVICES, default=fitting): SelectSelector(
                SelectSelectorConfig(options=options, multiple=True, mode=SelectSelectorMode.LIST)
            )
        }
        if further:
            fields[probatio.Required(FURTHER, default=False)] = bool
        return self.async_show_form(
            step_id="results",
            data_schema=self.add_suggested_values_to_schema(probatio.Schema(fields), answers),
            errors=refusal.errors if refusal else None,
            description_placeholders={
                "remarks": remarks,
                **(refusal.placeholders if refusal else {}),
            },
        )

    def _adopt(self, chosen: list[Found]) -> SubentryFlowResult:
        if not chosen:
            raise FormError("none_chosen")
        entry = self._get_entry()
        before = entry.data
        count = adoption.adopt(self.hass, entry, chosen, self._task.result().devices)
        return self.async_abort(
            reason="devices_added" if entry.data == before else "line_corrected",
            description_placeholders={
                "count": str(count),
                **{key: str(value) for key, value in entry.data.items() if key in _FORMAT},
            },
        )
