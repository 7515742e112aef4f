"""Adding a line, and changing how it is reached."""

from typing import Any, Final

import probatio
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
    FlowType,
    OptionsFlow,
    SubentryFlowContext,
)
from homeassistant.const import CONF_TYPE
from homeassistant.core import callback

from .const import DOMAIN, LineType
from .devices import MODELS
from .flows import links, ports
from .flows.device import DeviceFlow
from .flows.errors import FormError
from .flows.holding import SCAN
from .flows.options import LineOptionsFlow
from .flows.scan import ScanFlow
from .flows.simulated import simulated_devices
from .flows.words import async_get_words

CHANGE_TYPE: Final = "change_type"

type Answers = dict[str, Any] | None


class PowerhouseConfigFlow(ConfigFlow, domain=DOMAIN):
    """A line is a config entry, and each of its devices a subentry."""

    VERSION = 1
    MINOR_VERSION = 1

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:  # noqa: ARG004
        """Return the flow for a line's options."""
        return LineOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Offer each model, and the scan, which stores nothing under its own type."""
        models: dict[str, type[ConfigSubentryFlow]] = dict.fromkeys(MODELS, DeviceFlow)
        if config_entry.data[CONF_TYPE] == LineType.SIMULATED:
            return models
        return {SCAN: ScanFlow, **models}

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    async def async_step_user(self, user_input: Answers = None) -> ConfigFlowResult:
        """Ask how the line is reached."""
        kinds = [kind.value for kind in LineType if not self._entry or kind != LineType.SIMULATED]
        return self.async_show_menu(step_id="user", menu_options=kinds)

    async def async_step_reconfigure(self, user_input: Answers = None) -> ConfigFlowResult:
        """Change a line's link. Its devices keep their ids, and so their history."""
        data = self._get_reconfigure_entry().data
        if data[CONF_TYPE] == LineType.SIMULATED:
            return self.async_abort(reason="simulated")
        return await self._async_link_step(links.step_of(data), None)

    async def async_step_serial(self, user_input: Answers = None) -> ConfigFlowResult:
        """Ask for a serial port."""
        return await self._async_link_step("serial", user_input)

    async def async_step_gateway(self, user_input: Answers = None) -> ConfigFlowResult:
        """Ask for a transparent gateway."""
        return await self._async_link_step("gateway", user_input)

    async def async_step_modbus(self, user_input: Answers = None) -> ConfigFlowResult:
        """Say what the shared connection can carry, and ask where it leads."""
        return self.async_show_menu(step_id="modbus", menu_options=["modbus_tcp", "modbus_serial"])

    async def async_step_modbus_tcp(self, user_input: Answers = None) -> ConfigFlowResult:
        """Ask for a Modbus TCP gateway."""
        return await self._async_link_step("modbus_tcp", user_input)

    async def async_step_modbus_serial(self, user_input: Answers = None) -> ConfigFlowResult:
        """Ask for a serial port that other integrations use too."""
        return await self._async_link_step("modbus_serial", user_input)

    async def async_step_simulated(self, user_input: Answers = None) -> ConfigFlowResult:
        """Add a whole simulated station."""
        words = await async_get_words(self.hass)
        return self.async_create_entry(
            title=words("simulated_station"),
            data={CONF_TYPE: LineType.SIMULATED.value},
            subentries=simulated_devices(words),
        )

    async def _async_link_step(self, step: str, answers: Answers) -> ConfigFlowResult:
        form, entry, refusal = links.FORMS[step], self._entry, None
        if answers is not None:
            if answers.get(CHANGE_TYPE):
                return await self.async_step_user()
            try:
                link = await links.async_read_link(self.hass, form, answers, entry)
                return self._store(await links.async_check_link(self.hass, link, entry))
            except FormError as error:
                refusal = error
        fields = dict(form.fields)
        if entry:
            fields[probatio.Required(CHANGE_TYPE, default=False)] = bool
        shown = answers or (links.answers_of(entry) if entry else None)
        return self.async_show_form(
            step_id=step,
            data_schema=self.add_suggested_values_to_schema(probatio.Schema(fields), shown),
            errors=refusal.errors if refusal else None,
            description_placeholders=refusal.placeholders if refusal else None,
        )

    def _store(self, link: dict[str, Any]) -> ConfigFlowResult:
        if (entry := self._entry) is None:
            return self.async_create_entry(title=ports.name_of(link), data=link)
        title = entry.title if ports.is_renamed(entry) else ports.name_of(link)
        return self.async_update_and_abort(entry, title=title, data=link)

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Lead on to the line's devices."""
        entry = result["result"]
        if not entry.subentries:
            flow = await self.hass.config_entries.subentries.async_init(
                (entry.entry_id, SCAN), context=SubentryFlowContext(source=SOURCE_USER)
            )
            result["next_flow"] = (FlowType.CONFIG_SUBENTRIES_FLOW, flow["flow_id"])
        return result
