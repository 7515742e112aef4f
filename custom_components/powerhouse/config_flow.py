"""Adding a line."""

from typing import Any

import probatio
from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_TYPE
from homeassistant.helpers.selector import SerialPortSelector

from .bus.settings import FRAMINGS
from .const import CONF_BAUDRATE, CONF_FRAMING, DOMAIN, LineType
from .flows import typed
from .flows.errors import FormError
from .flows.fields import TypedChoice, TypedText
from .flows.simulated import simulated_devices
from .flows.words import async_get_words

_BAUDRATE = {
    probatio.Required(CONF_BAUDRATE, default="9600"): TypedChoice(
        (1200, 2400, 4800, 9600, 19200, 38400)
    )
}


class PowerhouseConfigFlow(ConfigFlow, domain=DOMAIN):
    """A line is a config entry."""

    VERSION = 1
    MINOR_VERSION = 1

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask how the line is reached."""
        return self.async_show_menu(step_id="user", menu_options=["serial", "gateway", "simulated"])

    async def async_step_simulated(self, user_input: None = None) -> ConfigFlowResult:
        """Add a whole simulated station."""
        words = await async_get_words(self.hass)
        return self.async_create_entry(
            title=words("simulated_station"),
            data={CONF_TYPE: LineType.SIMULATED.value},
            subentries=simulated_devices(words),
        )

    async def async_step_serial(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for a serial port."""
        errors, placeholders = {}, {}
        if user_input is not None:
            try:
                data = {
                    CONF_TYPE: LineType.SERIAL.value,
                    CONF_DEVICE: (device := typed.port_name(user_input, CONF_DEVICE)),
                    CONF_BAUDRATE: typed.whole(user_input, CONF_BAUDRATE, range(1200, 38401)),
                    CONF_FRAMING: user_input[CONF_FRAMING],
                }
                return self.async_create_entry(title=device, data=data)
            except FormError as error:
                errors, placeholders = error.errors, error.placeholders
        schema = {
            probatio.Required(CONF_DEVICE): SerialPortSelector(),
            **_BAUDRATE,
            probatio.Required(CONF_FRAMING, default="8N1"): probatio.In(FRAMINGS),
        }
        return self.async_show_form(
            step_id="serial",
            data_schema=probatio.Schema(schema),
            errors=errors,
            description_placeholders=placeholders,
        )

    async def async_step_gateway(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a transparent gateway."""
        errors, placeholders = {}, {}
        if user_input is not None:
            try:
                host, port = typed.host_and_port(user_input)
                data = {
                    CONF_TYPE: LineType.GATEWAY.value,
                    CONF_HOST: host,
                    CONF_PORT: port,
                    CONF_BAUDRATE: typed.whole(user_input, CONF_BAUDRATE, range(1200, 38401)),
                }
                return self.async_create_entry(title=typed.place(host, port), data=data)
            except FormError as error:
                errors, placeholders = error.errors, error.placeholders
        schema = {
            probatio.Required(CONF_HOST): TypedText(),
            probatio.Required(CONF_PORT, default="502"): TypedText(),
            **_BAUDRATE,
        }
        return self.async_show_form(
            step_id="gateway",
            data_schema=probatio.Schema(schema),
            errors=errors,
            description_placeholders=placeholders,
        )
