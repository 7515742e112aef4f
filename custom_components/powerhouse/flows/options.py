"""A line's options."""

from typing import Any, Final

import probatio
from homeassistant.config_entries import ConfigFlowResult, OptionsFlow

from ..const import CONF_PAUSE, CONF_RETENTION, DEFAULT_RETENTION_DAYS
from . import typed
from .errors import FormError
from .fields import TypedText, as_typed

_RANGES: Final = {CONF_PAUSE: range(2001), CONF_RETENTION: range(1, 36_501)}
_DEFAULTS: Final = {CONF_PAUSE: 0, CONF_RETENTION: DEFAULT_RETENTION_DAYS}


class LineOptionsFlow(OptionsFlow):
    """The pause between exchanges, and how long the journal is kept."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for both."""
        refusal = None
        if user_input is not None:
            try:
                options = {key: typed.whole(user_input, key, each) for key, each in _RANGES.items()}
                return self.async_create_entry(data=options)
            except FormError as error:
                refusal = error
        # A field that is left out keeps its value: a shorter retention deletes records.
        present = as_typed({**_DEFAULTS, **self.config_entry.options})
        schema = {probatio.Required(key, default=present[key]): TypedText() for key in _RANGES}
        return self.async_show_form(
            step_id="init",
            data_schema=self.add_suggested_values_to_schema(probatio.Schema(schema), user_input),
            errors=refusal.errors if refusal else None,
            description_placeholders=refusal.placeholders if refusal else None,
        )
