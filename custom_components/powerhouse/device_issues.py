"""Repairs about one device: a check that it has not passed, and readings that we doubt.

They outlast a reload, so that one that is ignored stays so.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Final

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigSubentry,
)
from homeassistant.const import CONF_TYPE
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .configuration import profile_of
from .const import CONF_ACCESS, DOMAIN, LineType
from .devices.doubts import Cause, Doubt
from .devices.driver import Driver
from .history.keys import WORDING
from .hub import get_hub
from .issues import about_device, async_keep_issues, async_raise_issue
from .registry import is_disabled, name_of
from .station.callers import Access
from .station.device import Device

FIRST_CONTACT: Final = "first_contact"
READING: Final = "reading"
DEVICE_ID: Final = "subentry_id"

INTERVAL: Final = timedelta(seconds=5)
CHECKS_TO_RAISE: Final = 4
CHECKS_TO_CLEAR: Final = 2
CHECKS_TO_RENEW: Final = 12
"""Figures move all the time, and each change of a repair is saved and sent to every browser."""
MOST_NAMES: Final = 4
LONGEST_FIGURES: Final = 120


def _needs_check(hass: HomeAssistant, line: ConfigEntry, subentry: ConfigSubentry) -> bool:
    access = subentry.data.get(CONF_ACCESS, Access.MONITOR)
    if access == Access.MONITOR or line.data[CONF_TYPE] == LineType.SIMULATED:
        return False
    profile = profile_of(subentry.data)
    device = get_hub(hass).station.devices.get(subentry.subentry_id)
    if device and device.reading.connected:
        profile = profile.under(device.driver.protocol)
    return not profile.passed


@callback
def async_update_issues(hass: HomeAssistant) -> None:
    """Ask for each check that is due, and delete the repairs of devices that are not in use."""
    kept: set[str] = set()
    for line in hass.config_entries.async_entries(DOMAIN):
        for key, subentry in line.subentries.items():
            if line.disabled_by or is_disabled(hass, key):
                continue
            kept.update(f"{READING}_{cause}_{key}" for cause in Cause)
            if _needs_check(hass, line, subentry):
                kept.add(f"{FIRST_CONTACT}_{key}")
                async_raise_issue(
                    hass,
                    f"{FIRST_CONTACT}_{key}",
                    FIRST_CONTACT,
                    about_device(name_of(hass, subentry)),
                    data={DEVICE_ID: key},
                    is_fixable=True,
                )
    async_keep_issues(hass, (FIRST_CONTACT, READING), kept)


@callback
def async_follow_configuration(hass: HomeAssistant) -> None:
    """Keep the repairs in step with the lines and their devices, loaded or not."""

    @callback
    def changed(_change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN:
            async_update_issues(hass)

    @callback
    def toggled(event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        if event.data["action"] == "update" and "disabled_by" in event.data["changes"]:
            async_update_issues(hass)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, changed)
    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, toggled)


def answers(driver: Driver) -> bool:
    """Whether a device is there, even if it gives us no values."""
    if driver.reading.connected or driver.error_code is not None:
        return True
    return any(doubt.cause is Cause.FILLER for doubt in driver.doubts())


class DoubtIssues:
    """Keeps a repair for each of a device's doubts that lasts."""

    def __init__(self, hass: HomeAssistant, device: Device) -> None:
        self._hass, self._device = hass, device
        self._present: Counter[Cause] = Counter()
        self._absent: Counter[Cause] = Counter()
        """Each counts checks in a row."""

    @callback
    def check(self) -> None:
        """Look at the doubts once. Call it at every `INTERVAL`."""
        device = self._device
        if is_disabled(self._hass, device.id):
            self._present.clear()
            return
        is_there = answers(device.driver)
        if not is_there and (device.model.usually_off or not device.driver.line.up):
            # Its silence neither confirms a doubt nor ends one.
            self._absent.clear()
            return
        doubts = list(device.driver.doubts()) if is_there else []
        for cause in Cause:
            if found := [doubt for doubt in doubts if doubt.cause is cause]:
                self._absent[cause] = 0
                self._present[cause] += 1
                if self._present[cause] % CHECKS_TO_RENEW == CHECKS_TO_RAISE:
                    self._raise(cause, found)
                continue
            self._present[cause] = 0
            self._absent[cause] += 1
            if self._absent[cause] == CHECKS_TO_CLEAR:
                ir.async_delete_issue(self._hass, DOMAIN, f"{READING}_{cause}_{self._device.id}")

    def _raise(self, cause: Cause, doubts: Sequence[Doubt]) -> None:
        figures = "; ".join(doubt.figures for doubt in doubts if doubt.figures)
        if len(figures) > LONGEST_FIGURES:
            figures = f"{figures[:LONGEST_FIGURES]}…"
        async_raise_issue(
            self._hass,
            f"{READING}_{cause}_{self._device.id}",
            f"{READING}_{cause}",
            {
                **about_device(self._device.name),
                "values": self._hass.data[WORDING].listed(self._values(doubts)) or "—",
                "figures": figures or "—",
            },
        )

    def _values(self, doubts: Sequence[Doubt]) -> Iterator[str]:
        """Yield the first few values' names. Those that users know as entities come first."""
        name = self._hass.data[WORDING].name
        keys = dict.fromkeys(key for doubt in doubts for key in doubt.keys)
        yield from map(name, sorted(keys, key=lambda key: name(key) == key)[:MOST_NAMES])
        if len(keys) > MOST_NAMES:
            yield "…"
