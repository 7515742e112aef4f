"""The form that describes a device."""

from collections.abc import Mapping
from typing import Any, Final

import probatio
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_ADDRESS, CONF_NAME, CONF_PROTOCOL
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    EntitySelector,
    EntitySelectorConfig,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
)

from ..const import (
    CONF_ACCESS,
    CONF_CHANNELS,
    CONF_INCOMING_PT_RATIO,
    CONF_OPERATORS,
    CONF_PERMISSIVES,
    CONF_PT_RATIO,
    CONF_SYSTEM_PT_RATIO,
    CONF_UNIT,
)
from ..devices import Model
from ..devices.model import Role
from ..station.callers import Access
from . import typed
from .errors import FormError
from .fields import TypedText, as_typed, choice

CHANNELS: Final = tuple(str(number) for number in range(1, 9))
CHECK: Final = "check_panel"
"""Goes on to the first-contact check. It is not stored."""
_SIDES: Final = (CONF_SYSTEM_PT_RATIO, CONF_INCOMING_PT_RATIO)
_RATIOS: Final[dict[Role, tuple[str, ...]]] = {
    Role.SYNCHRONIZER: _SIDES,
    Role.SPEED_MONITOR: (CONF_PT_RATIO,),
}
"""By the roles that belong to a generating unit."""
_CHANNEL_KEYS: Final = (CONF_NAME, *_SIDES)
_PERMISSIVE_DOMAINS: Final = ["binary_sensor", "calendar", "input_boolean", "schedule", "switch"]


def has_channels(model: Model) -> bool:
    """Whether one device serves several breakers."""
    return "channel" in model.commands


async def async_users(hass: HomeAssistant) -> dict[str, str]:
    """Return the names of the people who can be operators, by user id."""
    users = await hass.auth.async_get_users()
    return {user.id: user.name or user.id for user in users if not user.system_generated}


def schema(
    model: Model, users: Mapping[str, str], present: Mapping[str, Any], *, placed: bool
) -> probatio.Schema:
    """Return the fields. A device that is `placed` for good has no address or protocol to set."""

    def required(key: str, default: object) -> probatio.Marker:
        return probatio.Required(key, default=present.get(key, default))

    fields: dict[probatio.Marker, Any] = {}
    if present:
        fields[probatio.Required(CHECK, default=False)] = bool
    fields[required(CONF_NAME, model.name)] = TypedText()
    if not placed:
        fields[required(CONF_ADDRESS, str(model.default_address))] = TypedText()
    if model.protocols and not placed:
        protocols = choice(model.protocols, f"{model.key}_protocol")
        fields[required(CONF_PROTOCOL, model.protocols[0])] = protocols
    fields[required(CONF_ACCESS, Access.MONITOR.value)] = choice(map(str, Access), CONF_ACCESS)
    people = [SelectOptionDict(value=key, label=name) for key, name in users.items()]
    fields[probatio.Optional(CONF_OPERATORS)] = SelectSelector(
        SelectSelectorConfig(options=people, multiple=True, sort=True)
    )
    fields[probatio.Optional(CONF_PERMISSIVES)] = EntitySelector(
        EntitySelectorConfig(domain=_PERMISSIVE_DOMAINS, multiple=True)
    )
    if ratios := _RATIOS.get(model.role):
        fields.update({probatio.Optional(key): TypedText() for key in (CONF_UNIT, *ratios)})
    if has_channels(model):
        boxes = {
            probatio.Optional(f"{key}_{number}"): TypedText()
            for number in CHANNELS
            for key in _CHANNEL_KEYS
        }
        fields[probatio.Optional(CONF_CHANNELS)] = section(
            probatio.Schema(boxes), {"collapsed": True}
        )
    return probatio.Schema(fields)


def answers_of(subentry: ConfigSubentry, users: Mapping[str, str]) -> dict[str, Any]:
    """Return the answers that would store a device as it is."""
    data = subentry.data
    return {
        **as_typed(data),
        CONF_NAME: subentry.title,
        CONF_OPERATORS: [user for user in data.get(CONF_OPERATORS, ()) if user in users],
        CONF_CHANNELS: {
            f"{key}_{number}": value
            for number, channel in data.get(CONF_CHANNELS, {}).items()
            for key, value in as_typed(channel).items()
        },
    }


def _filled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _channel(boxes: Mapping[str, Any], number: str) -> dict[str, Any]:
    try:
        ratios = {key: typed.ratio(boxes, f"{key}_{number}") for key in _SIDES}
        return _filled({CONF_NAME: typed.name(boxes, f"{CONF_NAME}_{number}"), **ratios})
    except FormError as error:
        # A form shows no error at a field inside a section.
        (key,) = error.errors.values()
        raise FormError(f"channel_{key}", channel=number, **error.placeholders) from error


def read(model: Model, answers: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return a device's name and data."""
    if not (name := typed.name(answers, CONF_NAME)):
        raise FormError("required", CONF_NAME)
    protocol = answers.get(CONF_PROTOCOL)
    address = typed.whole(answers, CONF_ADDRESS, model.addresses(protocol), "bad_address")
    boxes = answers.get(CONF_CHANNELS, {})
    optional = {
        CONF_PROTOCOL: protocol,
        CONF_OPERATORS: answers.get(CONF_OPERATORS),
        CONF_PERMISSIVES: answers.get(CONF_PERMISSIVES),
        CONF_UNIT: typed.name(answers, CONF_UNIT),
        **{key: typed.ratio(answers, key) for key in _RATIOS.get(model.role, ())},
        CONF_CHANNELS: _filled({number: _channel(boxes, number) for number in CHANNELS}),
    }
    return name, {CONF_ADDRESS: address, CONF_ACCESS: answers[CONF_ACCESS], **_filled(optional)}
