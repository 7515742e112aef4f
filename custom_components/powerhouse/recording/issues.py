"""Repairs about a breaker's closing time."""

from collections.abc import Callable
from typing import Final

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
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
            if code not in findings:
                ir.async_delete_issue(hass, DOMAIN, f"{code}_{device.id}")
                continue
            figures = {key: str(value) for key, value in findings[code].items()}
            ir.async_create_issue(
                hass,
                DOMAIN,
                f"{code}_{device.id}",
                is_fixable=False,
                severity=ir.IssueSeverity.WARNING,
                translation_key=code,
                translation_placeholders={"device": device.name, **figures},
            )

    update()
    return memory.saved.subscribe(update)


@callback
def async_retire_issues(hass: HomeAssistant) -> None:
    """Delete the repairs of each device that is removed."""

    @callback
    def is_removal(data: dr.EventDeviceRegistryUpdatedData) -> bool:
        return data["action"] == "remove"

    @callback
    def retire(_: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        lines = hass.config_entries.async_entries(DOMAIN)
        kept = {prefix + key for line in lines for key in line.subentries for prefix in _PREFIXES}
        for domain, issue_id in list(ir.async_get(hass).issues):
            if domain == DOMAIN and issue_id.startswith(_PREFIXES) and issue_id not in kept:
                ir.async_delete_issue(hass, DOMAIN, issue_id)

    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, retire, is_removal)
