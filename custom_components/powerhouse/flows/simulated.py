"""The simulated station's devices, ready to be stored."""

from typing import Any

from homeassistant.config_entries import ConfigSubentryData
from homeassistant.const import CONF_ADDRESS, CONF_NAME, CONF_PROTOCOL

from ..const import CONF_ACCESS, CONF_CHANNELS, CONF_UNIT
from ..devices import MODELS
from ..simulator import ROSTER, Entry
from .device_form import has_channels
from .words import Words


def _subentry(entry: Entry, words: Words) -> ConfigSubentryData:
    model = MODELS[entry.model]
    data: dict[str, Any] = {CONF_ADDRESS: entry.address, CONF_ACCESS: "automate"}
    if model.protocols:
        data[CONF_PROTOCOL] = entry.protocol
    if entry.unit:
        data[CONF_UNIT] = words("simulated_unit", unit=entry.unit)
    if has_channels(model):
        data[CONF_CHANNELS] = {
            number: {CONF_NAME: words(f"simulated_channel_{number}")} for number in ("1", "2")
        }
    title = words(f"simulated_{model.role}", unit=entry.unit)
    return ConfigSubentryData(data=data, subentry_type=model.key, title=title, unique_id=None)


def simulated_devices(words: Words) -> list[ConfigSubentryData]:
    """Return a subentry for each device that the simulator serves."""
    return [_subentry(entry, words) for entry in ROSTER]
