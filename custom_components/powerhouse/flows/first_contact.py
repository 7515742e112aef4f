"""The steps of the first-contact check, which a device's menu and its repair share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.const import CONF_PROTOCOL
from homeassistant.data_entry_flow import FlowContext, FlowHandler, FlowResult
from homeassistant.util import dt as dt_util

from ..configuration import profile_of
from ..const import CONF_CONTRADICTED, CONF_FIRST_CONTACT, CONF_VARIANTS, CONF_WITHDRAWN
from ..devices.first_contact import Finding, Interpretation, Result, compare
from ..devices.reading import Value, Values
from ..devices.synchronism import MEASURED
from ..history.keys import WORDING
from ..markdown import as_text
from . import panel_form, ratios
from .errors import FormError
from .subject import Subject
from .words import async_get_words

type Answers = dict[str, Any] | None


class FirstContactSteps[C: FlowContext, R: FlowResult[Any, Any], H](FlowHandler[C, R, H]):
    """Prepare, compare with the panel, check the PT ratios, and say what is left to do."""

    _subject: Subject
    _interpretations: list[Interpretation]
    """The latest, which the panel's form shows."""
    _panel: dict[str, Value]
    _variants: list[str]
    _protocol: str | None
    _sides: list[ratios.Side]
    _summary: str

    async def _async_begin_check(self, subentry_id: str) -> R:
        self._subject = Subject(self.hass, subentry_id)
        return await self.async_step_first_contact()

    @abstractmethod
    def _end_check(self) -> R:
        """Close the dialog of a check that was passed."""

    async def async_step_first_contact(self, user_input: Answers = None) -> R:
        """Say how to prepare, then read the device."""
        refusal = None
        if user_input is not None:
            try:
                _, self._interpretations = await self._subject.async_read()
                return await self.async_step_panel()
            except FormError as error:
                refusal = error
        return self._show_check("first_contact", probatio.Schema({}), {}, refusal)

    async def async_step_panel(self, user_input: Answers = None) -> R:
        """Ask what the panel shows, and look for the variants that explain it."""
        refusal, panel = None, self._subject.model.panel
        if user_input is not None:
            try:
                await self._async_compare(user_input)
                return await self.async_step_ratios(None if self._sides else {})
            except FormError as error:
                refusal = error
        data = self._subject.subentry.data
        variants = profile_of(data).variants
        if user_input is None:
            first = self._interpretations[0].values
            has_passed = CONF_VARIANTS in data.get(CONF_FIRST_CONTACT, ())
            chosen = variants if has_passed else panel.suggests(first)
            user_input = {panel_form.OPTIONS: [each for each in panel.options if each in chosen]}
        schema = self.add_suggested_values_to_schema(panel_form.schema(panel), user_input)
        ours = panel_form.readings(await async_get_words(self.hass), panel, self._under(variants))
        return self._show_check("panel", schema, ours, refusal)

    async def async_step_ratios(self, user_input: Answers = None) -> R:
        """Ask for the PT ratios, and store the result."""
        refusal = None
        if user_input is not None:
            try:
                await self._async_pass(ratios.read(self._sides, user_input))
                return await self.async_step_passed()
            except FormError as error:
                if not self._sides:
                    raise
                refusal = error
        schema = self.add_suggested_values_to_schema(ratios.schema(self._sides), user_input)
        stored = ratios.present(await async_get_words(self.hass), self._sides)
        return self._show_check("ratios", schema, stored, refusal)

    async def async_step_passed(self, user_input: Answers = None) -> R:
        """Give the result, and the rest of the checklist."""
        if user_input is not None:
            return self._end_check()
        return self._show_check("passed", probatio.Schema({}), {"result": self._summary}, None)

    def _show_check(
        self, step: str, schema: probatio.Schema, texts: Mapping[str, str], error: FormError | None
    ) -> R:
        return self.async_show_form(
            step_id=step,
            data_schema=schema,
            errors=error.errors if error else None,
            description_placeholders={
                "device": as_text(self._subject.subentry.title),
                "model": self._subject.model.name,
                **texts,
                **(error.placeholders if error else {}),
            },
            last_step=step == "passed",
        )

    def _under(self, variants: frozenset[str]) -> Values:
        """Return the latest readings under these variants, or else as the manual has them."""
        options = self._subject.model.panel.options
        wanted = variants.difference(options)
        found = (e for e in self._interpretations if e.variants.difference(options) == wanted)
        return next(found, self._interpretations[0]).values

    async def _async_compare(self, answers: Mapping[str, Any]) -> None:
        """Raise what the form must say, unless the panel is explained."""
        model = self._subject.model
        self._panel = panel_form.read(model.panel, answers)
        before = self._interpretations
        device, self._interpretations = await self._subject.async_read()
        both = [*before, *self._interpretations]
        finding = compare(model.panel, self._panel, both, answers.get(panel_form.OPTIONS, ()))
        if finding.result is Result.DIFFERS:
            self._check_not_primary(finding, device.reading.values)
        if finding.result is not Result.PASSED:
            raise self._fail(finding)
        self._variants, self._protocol = sorted(finding.variants), device.driver.protocol
        values = {**device.reading.values, **self._under(finding.variants)}
        self._sides = list(ratios.sides(model, self._subject.subentry.data, values))

    def _check_not_primary(self, finding: Finding, readings: Values) -> None:
        """Refuse a switchboard meter's voltage, which says nothing against our readings."""
        model, data = self._subject.model, self._subject.subentry.data
        for each in self._interpretations:
            for side in ratios.sides(model, data, {**readings, **each.values}):
                key = side.row.secondary
                volts = float(self._panel.get(key) or 0)
                if key in finding.differing and side.is_primary(volts):
                    raise FormError("primary_voltage", key)

    def _fail(self, finding: Finding) -> FormError:
        """Record a check that was not passed, and return what to say."""
        wording, data = self.hass.data[WORDING], self._subject.subentry.data
        key, details = f"panel_{finding.result}", dict[str, Any](panel=self._panel)
        if finding.result is Result.DIFFERS:
            details["differing"] = list(finding.differing)
            profile = profile_of(data)
            contradicts = not profile.contradicted and bool({*MEASURED} & {*finding.differing})
            if profile.passed or contradicts:
                # The variants stay: a typing error must not make us misread the device again.
                ended = {
                    CONF_WITHDRAWN: dt_util.utcnow().isoformat(),
                    CONF_CONTRADICTED: contradicts,
                }
                self._subject.store({CONF_FIRST_CONTACT: data.get(CONF_FIRST_CONTACT, {}) | ended})
            if profile.passed:
                key, details[CONF_WITHDRAWN] = "panel_withdrawn", True
        self._subject.journal(finding.result, details)
        return FormError(key, items=wording.listed(map(wording.name, finding.differing)))

    async def _async_pass(self, found: Mapping[ratios.Side, float]) -> None:
        check = {
            "time": dt_util.utcnow().isoformat(),
            CONF_VARIANTS: self._variants,
            CONF_PROTOCOL: self._protocol,
        }
        changes = ratios.changes(self._subject.subentry.data, found)
        self._subject.store({**changes, CONF_FIRST_CONTACT: check})
        by_key = {side.row.ratio: ratio for side, ratio in found.items()}
        details = {CONF_VARIANTS: self._variants, "panel": self._panel, **by_key}
        self._subject.journal(Result.PASSED, details)
        words, wording = await async_get_words(self.hass), self.hass.data[WORDING]
        lines = [
            words("passed_with_variants" if self._variants else "passed_as_read"),
            *(f"- {wording.value(CONF_VARIANTS, name)}" for name in self._variants),
            *(wording.pair(wording.label(key), f"{ratio:g}") for key, ratio in by_key.items()),
        ]
        self._summary = "\n\n".join(lines)
