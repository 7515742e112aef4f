"""Repairs about a breaker's closing time."""

from collections.abc import Callable
from typing import Final

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from ..configuration import subentries
from ..const import DOMAIN
from ..issues import about_device, async_keep_issues, async_raise_issue
from ..registry import is_disabled
from ..station.device import Device
from ..station.records import BreakerHistory, Memory

_PREFIXES: Final = tuple(f"{code}_" for code in BreakerHistory.codes)


@callback
def async_advise(hass: HomeAssistant, device: Device, memory: Memory) -> Callable[[], None]:
    """Keep a device's repairs true. They outlast a reload, so that one that is ignored stays so."""
    if (setting := device.model.commands.get("lead_time")) is None:
        return lambda: None
    history = BreakerHistory(memory)

    def update() -> None:
        findings = dict(history.findings(setting.accepts))
        for code in history.codes:
            if code not in findings or is_disabled(hass, device.id):
                ir.async_delete_issue(hass, DOMAIN, f"{code}_{device.id}")
                continue
            values = {**about_device(device.name), **findings[code]}
            async_raise_issue(hass, f"{code}_{device.id}", code, values)

    update()
    return memory.saved.subscribe(update)


@callback
def async_retire_issues(hass: HomeAssistant) -> None:
    """Delete the repairs of each device that is removed or disabled."""

    @callback
    def may_retire(data: dr.EventDeviceRegistryUpdatedData) -> bool:
        if data["action"] == "update":
            return "disabled_by" in data["changes"]
        return data["action"] == "remove"

    @callback
    def retire(_: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        keys = [key for key in subentries(hass) if not is_disabled(hass, key)]
        async_keep_issues(hass, _PREFIXES, {prefix + key for key in keys for prefix in _PREFIXES})

    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, retire, may_retire)
