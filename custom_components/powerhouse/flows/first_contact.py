"""The steps of the first-contact check, which a device's menu and its repair share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import callback
from homeassistant.data_entry_flow import FlowContext, FlowHandler, FlowResult
from homeassistant.util import dt as dt_util

from ..configuration import profile_of, withdrawn
from ..const import CONF_FIRST_CONTACT, CONF_VARIANTS, CONF_WITHDRAWN
from ..devices.first_contact import Finding, Profile, Result, compare
from ..devices.reading import Value, Values
from ..devices.synchronism import MEASURED
from ..history.keys import WORDING
from ..markdown import as_text
from ..registry import name_of
from ..station.device import Device
from . import confirmation, panel_form, ratios
from .errors import FormError
from .samples import Sample, Samples
from .subject import Subject
from .words import async_get_words

type Answers = dict[str, Any] | None


class FirstContactSteps[C: FlowContext, R: FlowResult[Any, Any], H](FlowHandler[C, R, H]):
    """Prepare, compare with the panel, confirm, check the PT ratios, and say what is left to do."""

    _subject: Subject
    _samples: Samples | None = None
    _interpretations: Sample
    """The latest, which the panel's form shows."""
    _typed: Answers = None
    _panel: dict[str, Value]
    _to_confirm: dict[str, str] | None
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

    @callback
    def async_remove(self) -> None:
        """Stop reading for a dialog that is closed."""
        if self._samples:
            self._samples.stop()

    @property
    def _profile(self) -> Profile:
        return profile_of(self._subject.subentry.data).under(self._protocol)

    async def async_step_first_contact(self, user_input: Answers = None) -> R:
        """Say how to prepare, then read the device."""
        refusal = None
        if user_input is not None:
            try:
                await self._async_read()
                return await self.async_step_panel()
            except FormError as error:
                refusal = error
        return self._show_check("first_contact", probatio.Schema({}), {}, refusal)

    async def async_step_panel(self, user_input: Answers = None) -> R:
        """Ask what the panel shows, and look for the variants that explain it."""
        if user_input is None:
            return await self._async_show_panel(None)
        self._typed = user_input
        try:
            await self._async_compare(user_input)
        except FormError as error:
            return await self._async_show_panel(error)
        return await (self.async_step_variants() if self._to_confirm else self.async_step_agreed())

    async def _async_show_panel(self, refusal: FormError | None) -> R:
        panel, profile, answers = self._subject.model.panel, self._profile, self._typed
        values = self._under(profile.variants, self._interpretations)
        if answers is None:
            chosen = (
                profile.variants if profile.passed or profile.variants else panel.suggests(values)
            )
            answers = {panel_form.OPTIONS: [each for each in panel.options if each in chosen]}
        schema = self.add_suggested_values_to_schema(panel_form.schema(panel), answers)
        ours = panel_form.readings(await async_get_words(self.hass), panel, values)
        return self._show_check("panel", schema, ours, refusal)

    async def async_step_variants(self, user_input: Answers = None) -> R:
        """Show what would change, since a typing error can look like a variant."""
        return self.async_show_menu(
            step_id="variants",
            menu_options=["panel", "agreed"],
            description_placeholders=self._to_confirm,
        )

    async def async_step_agreed(self, user_input: Answers = None) -> R:
        """Go on to the PT ratios, if the device has any."""
        try:
            return await self.async_step_ratios(None if self._sides else {})
        except FormError as error:
            return await self._async_show_panel(error)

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
                "device": as_text(name_of(self.hass, self._subject.subentry)),
                "model": self._subject.model.name,
                **texts,
                **(error.placeholders if error else {}),
            },
            last_step=step == "passed",
        )

    def _under(self, variants: frozenset[str], sample: Sample) -> Values:
        """Return a sample's readings under these variants, or else as the manual has them."""
        wanted = variants.difference(self._subject.model.panel.options)
        return next((each for each in sample if each.variants == wanted), sample[0]).values

    async def _async_read(self) -> tuple[Device, Samples]:
        device, self._interpretations = await self._subject.async_read()
        self._protocol = device.driver.protocol
        if self._samples is None:
            self._samples = Samples(self.hass, self._interpretations, self._subject.async_sample)
        self._samples.add(self._interpretations)
        return device, self._samples

    async def _async_compare(self, answers: Mapping[str, Any]) -> None:
        """Raise what the form must say, unless the panel is explained."""
        model, options = self._subject.model, answers.get(panel_form.OPTIONS, ())
        self._panel = panel_form.read(model.panel, answers)
        device, samples = await self._async_read()
        every = [each for sample in samples for each in sample]
        finding = compare(model.panel, self._panel, every, options, self._profile.variants)
        if finding.result is Result.DIFFERS:
            self._check_not_primary(finding, device.reading.values)
        if (fit := finding.fit) is None:
            raise self._fail(finding)
        known = {
            **dict.fromkeys(item.key for item in model.panel.items),
            **fit.values,
            **self._panel,
        }
        for option in model.panel.rules_out(known):
            if option in options:
                raise FormError(f"not_{option}", panel_form.OPTIONS)
        sample = next(each for each in samples if fit in each)
        await self._async_describe(finding.variants, {*model.panel.suggests(known)}, sample)
        self._variants = sorted(finding.variants)
        values = {**device.reading.values, **self._under(finding.variants, self._interpretations)}
        self._sides = list(ratios.sides(model, self._subject.subentry.data, values, options))

    async def _async_describe(
        self, found: frozenset[str], likely: set[str], sample: Sample
    ) -> None:
        """Note what the user must confirm, if anything."""
        words, wording = await async_get_words(self.hass), self.hass.data[WORDING]
        stored = self._profile.variants
        changes = confirmation.changes(
            words, wording, new=found - stored, dropped=stored - found, declined=likely - found
        )
        columns = (self._panel, self._under(stored, sample), self._under(found, sample))
        rows = confirmation.rows(words, wording, self._subject.model.panel, columns)
        self._to_confirm = {"changes": changes, "rows": rows} if changes else None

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
            profile = self._profile
            contradicts = not profile.contradicted and bool({*MEASURED} & {*finding.differing})
            if profile.passed or contradicts:
                self._subject.store(withdrawn(data, contradicted=contradicts))
            if profile.passed:
                key, details[CONF_WITHDRAWN] = "panel_withdrawn", True
        self._subject.journal(finding.result, details)
        if finding.missing:
            return FormError(
                "panel_missing", items=wording.listed(map(wording.name, finding.missing))
            )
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
            *filter(None, [ratios.note(words, list(found))]),
        ]
        self._summary = "\n\n".join(lines)
