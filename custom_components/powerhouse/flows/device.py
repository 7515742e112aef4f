"""Adding a device to a line, and changing it."""

from typing import Any, Final

import probatio
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowContext,
    SubentryFlowResult,
)
from homeassistant.const import CONF_ADDRESS, CONF_PROTOCOL, CONF_TYPE
from homeassistant.helpers.selector import BooleanSelector

from ..bus.errors import LinkError
from ..configuration import placement, profile_of, withdrawn
from ..const import CONF_BAUDRATE, CONF_CHANNELS, CONF_FIRST_CONTACT, LineType
from ..devices import MODELS, Model
from ..discovery.traffic import Heard
from ..discovery.trial import Candidate, Trial
from . import device_form, reports, rules
from .errors import FormError
from .fields import choice
from .first_contact import FirstContactSteps
from .holding import async_try
from .words import Words, async_get_words

NEXT: Final = "next"
SAVE_ANYWAY: Final = "save_anyway"
_KEPT_IF_NOT_ASKED: Final[tuple[str, ...]] = (CONF_ADDRESS, CONF_PROTOCOL, CONF_CHANNELS)

type Answers = dict[str, Any] | None


class DeviceFlow(
    FirstContactSteps[SubentryFlowContext, SubentryFlowResult, tuple[str, str]], ConfigSubentryFlow
):
    """A form, a trial, and what the trial found."""

    _model: Model
    _form_step: str
    _answers: dict[str, Any]
    _name: str
    _data: dict[str, Any]
    _outcome: dict[str, str]
    _doubted: Candidate | None = None
    """The device that the last trial spoke against. The user may know better."""

    @property
    def _subentry(self) -> ConfigSubentry | None:
        return self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _is_simulated(self) -> bool:
        return bool(self._get_entry().data[CONF_TYPE] == LineType.SIMULATED)

    async def async_step_user(self, user_input: Answers = None) -> SubentryFlowResult:
        """Add a device."""
        return await self._async_form("user", MODELS[self.handler[1]], user_input)

    async def async_step_reconfigure(self, user_input: Answers = None) -> SubentryFlowResult:
        """Change a device. It keeps its id, and so its entities and its history."""
        return await self._async_form("reconfigure", MODELS[self.handler[1]], user_input)

    async def _async_form(self, step: str, model: Model, answers: Answers) -> SubentryFlowResult:
        self._form_step, self._model = step, model
        entry = self._get_entry()
        if self._is_simulated and not self._subentry:
            return self.async_abort(reason="simulated")
        if entry.data[CONF_TYPE] == LineType.MODBUS and not model.standard_modbus:
            return self.async_abort(
                reason="not_modbus", description_placeholders={"model": model.name}
            )
        if answers is None:
            return await self._async_show_form(None)
        self._answers = answers
        return await self._async_submit()

    async def _async_show_form(
        self, answers: Answers, refusal: FormError | None = None
    ) -> SubentryFlowResult:
        users = await device_form.async_users(self.hass)
        present = device_form.answers_of(self._subentry, users) if self._subentry else {}
        schema = device_form.schema(self._model, users, present, placed=self._is_simulated)
        if self._doubted:
            schema = schema.extend({probatio.Optional(SAVE_ANYWAY): BooleanSelector()})
        return self.async_show_form(
            step_id=self._form_step,
            data_schema=self.add_suggested_values_to_schema(schema, answers or present),
            errors=refusal.errors if refusal else None,
            description_placeholders={
                "model": self._model.name,
                **(refusal.placeholders if refusal else {}),
            },
        )

    async def _async_submit(self) -> SubentryFlowResult:
        subentry, words = self._subentry, await async_get_words(self.hass)
        stored = device_form.answers_of(subentry, {}) if subentry else {}
        kept = {key: stored[key] for key in _KEPT_IF_NOT_ASKED if key in stored}
        try:
            self._name, self._data = device_form.read(self._model, {**kept, **self._answers})
            member = self._checked_member()
            if subentry and placement(subentry) == (member.model, member.address, member.protocol):
                return await self._async_save()
            keys = reports.SHOWN[member.model.role]
            candidate = Candidate(member.model, member.protocol, member.address, keys)
            if self._answers.pop(SAVE_ANYWAY, False) and candidate == self._doubted:
                return await self._async_confirm()
            trial = await async_try(self.hass, self._get_entry(), candidate)
            self._doubted = candidate
            self._check_trial(words, candidate, trial)
            self._doubted = None
        except FormError as error:
            return await self._async_show_form(self._answers, error)
        except LinkError as error:
            return await self._async_tell("silent", heard=reports.link_trouble(words, error))
        if trial.found:
            return await self._async_tell(
                "found",
                device=reports.kind(words, trial.found),
                readings=reports.readings(words, self._model, trial.values),
            )
        if trial.busy:
            return await self._async_tell(
                "silent", heard=words("busy", addresses=candidate.address)
            )
        link, usually_off = self._get_entry().data, self._model.usually_off
        heard = reports.hearsay(words, trial.heard, link, usually_off=usually_off)
        return await self._async_tell("silent", heard=heard)

    def _checked_member(self) -> rules.Member:
        entry, data = self._get_entry(), self._data
        member = rules.Member(self._name, self._model, data[CONF_ADDRESS], data.get(CONF_PROTOCOL))
        rules.check_company(member, rules.members(entry, self.context.get("subentry_id")))
        rules.check_link(member, entry.data)
        return member

    def _check_trial(self, words: Words, candidate: Candidate, trial: Trial) -> None:
        """Refuse what our polls would talk over, or would be sent to by mistake."""
        if trial.heard in {Heard.MASTER, Heard.PTQ_TAKEN}:
            raise FormError(f"heard_{trial.heard}")
        if trial.stranger:
            raise FormError("stranger", address=candidate.address)
        if (found := trial.found) is None:
            return
        if found.settings and (
            not candidate.accepts(found.model, found.protocol)
            or found.address != candidate.address
            or found.settings.baudrate != self._get_entry().data[CONF_BAUDRATE]
        ):
            raise FormError("heard_ptq", address=found.address, baudrate=found.settings.baudrate)
        if not candidate.accepts(found.model, found.protocol):
            raise FormError("other_model", address=found.address, found=reports.kind(words, found))

    async def _async_tell(self, step: str, **outcome: str) -> SubentryFlowResult:
        address = str(self._data[CONF_ADDRESS])
        self._outcome = {"model": self._model.name, "address": address, **outcome}
        return await (self.async_step_found() if step == "found" else self.async_step_silent())

    async def async_step_found(self, user_input: Answers = None) -> SubentryFlowResult:
        """Show what the device reads."""
        if user_input is not None:
            return await self._async_confirm()
        return self.async_show_form(
            step_id="found",
            data_schema=probatio.Schema({}),
            description_placeholders=self._outcome,
            last_step=True,
        )

    async def async_step_silent(self, user_input: Answers = None) -> SubentryFlowResult:
        """Name the likely causes. A synchronizer is usually off, so it can be added anyway."""
        if user_input is None:
            options = choice(("keep", "retry", "edit"), "silent")
            return self.async_show_form(
                step_id="silent",
                data_schema=probatio.Schema({probatio.Required(NEXT, default="keep"): options}),
                description_placeholders=self._outcome,
            )
        if user_input[NEXT] == "retry":
            return await self._async_submit()
        if user_input[NEXT] == "edit":
            return await self._async_show_form(self._answers)
        return await self._async_confirm()

    async def _async_confirm(self) -> SubentryFlowResult:
        try:
            # Another window may have changed the line meanwhile.
            self._checked_member()
        except FormError as error:
            return await self._async_show_form(self._answers, error)
        return await self._async_save()

    async def _async_save(self) -> SubentryFlowResult:
        if (subentry := self._subentry) is None:
            return self._store()
        data = {**self._data, **self._check_to_keep(subentry)}
        self.hass.config_entries.async_update_subentry(
            self._get_entry(), subentry, title=self._name, data=data
        )
        if self._answers.get(device_form.CHECK):
            return await self._async_begin_check(subentry.subentry_id)
        return self.async_abort(reason="reconfigure_successful")

    def _check_to_keep(self, subentry: ConfigSubentry) -> dict[str, Any]:
        """Return the first-contact check's result. At another address it must pass again."""
        data = subentry.data
        if not (check := data.get(CONF_FIRST_CONTACT)):
            return {}
        if placement(subentry)[1] == self._data[CONF_ADDRESS]:
            return {CONF_FIRST_CONTACT: check}
        return withdrawn(data, contradicted=bool(profile_of(data).variants))

    def _end_check(self) -> SubentryFlowResult:
        return self.async_abort(reason="reconfigure_successful")

    def _store(self) -> SubentryFlowResult:
        return self.async_create_entry(title=self._name, data=self._data)
