"""Raising repairs for a line that stays bad, and for its devices."""

import logging
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval

from . import device_issues
from .bus.answering import AnsweringLine
from .bus.errors import LinkCause
from .bus.line import Line
from .bus.signal import Signal
from .bus.statistics import Tally
from .const import DOMAIN
from .device_issues import answers
from .issues import async_raise_issue
from .registry import name_of
from .station.device import Device

_LOGGER = logging.getLogger(__name__)

INTERVAL: Final = timedelta(seconds=10)
LINK_CHECKS: Final = 3
DEVICE_CHECKS: Final = 18
"""How many checks in a row must find a link, or its devices, in trouble."""
NOISY_ABOVE: Final = 0.2
"""The share of exchanges that fail."""

type Trouble = tuple[str, dict[str, str]]


class LineHealth:
    """Looks at a line's statistics every few seconds."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, line: Line, devices: Collection[Device]
    ) -> None:
        self._hass, self._entry, self._line, self._devices = hass, entry, line, devices
        self.checked: Signal[[]] = Signal()
        self._issue_id = f"line_{entry.entry_id}"
        self._counts: dict[Tally, tuple[int, int]] = {}
        self._doubts = [device_issues.DoubtIssues(hass, device) for device in devices]
        self._bad_checks = 0
        self._other_master = False
        self._logged: LinkCause | None = None

    @callback
    def start(self) -> Callable[[], None]:
        """Begin, and return what stops it."""
        stop_checks = async_track_time_interval(
            self._hass, self._check, INTERVAL, cancel_on_shutdown=True
        )
        stop_device_checks = async_track_time_interval(
            self._hass, self._check_devices, device_issues.INTERVAL, cancel_on_shutdown=True
        )
        stop_logging = self._line.changed.subscribe(self._log_link)

        def stop() -> None:
            stop_checks()
            stop_device_checks()
            stop_logging()
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)

        return stop

    def _log_link(self) -> None:
        error = self._line.error
        cause = error.cause if error else None
        if cause is not self._logged:
            self._logged = cause
            if error:
                _LOGGER.warning("Cannot open %s: %s", name_of(self._hass, self._entry), error)
            else:
                _LOGGER.info("%s is open again", name_of(self._hass, self._entry))
            self.checked.emit()

    @callback
    def _check_devices(self, _now: datetime) -> None:
        device_issues.async_update_issues(self._hass)
        for each in self._doubts:
            each.check()

    @callback
    def _check(self, _now: datetime) -> None:
        self.checked.emit()
        line = self._line
        was_heard = self._other_master
        self._other_master = line.master_is_proven
        if was_heard and not self._other_master:
            self._bad_checks = 0
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
        if (trouble := self._trouble()) is None:
            self._bad_checks = 0
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
            return
        self._bad_checks += 1
        error = line.error or line.failures.recent
        is_shared = self._other_master or line.drops.keep_coming
        is_error = error or line.missing_name or is_shared
        checks = LINK_CHECKS if is_error else DEVICE_CHECKS
        if (is_shared and not error) or self._bad_checks >= checks:
            async_raise_issue(
                self._hass,
                self._issue_id,
                trouble[0],
                {"line": name_of(self._hass, self._entry), **trouble[1]},
                severity=ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING,
            )

    def _growth(self, tally: Tally) -> tuple[int, int]:
        """Return the replies and the faults since the last check."""
        replies, faults = self._counts.get(tally, (0, 0))
        self._counts[tally] = (tally.replies, tally.faults.total())
        return tally.replies - replies, tally.faults.total() - faults

    def _is_deaf(self, device: Device) -> bool:
        """Whether it sends sound frames, and gives no readings because it misses ours."""
        replies, faults = self._growth(self._line.statistics.devices[device.driver.address])
        # A converter also answers while its synchronizer is off, but then it misses nothing.
        misses = faults > 0 or isinstance(self._line, AnsweringLine)
        explained = device.reading.connected or any(device.driver.doubts())
        return replies > 0 and misses and not explained

    def _trouble(self) -> Trouble | None:
        replies, faults = self._growth(self._line.statistics.line)
        deaf = [each.name for each in self._devices if self._is_deaf(each)]
        return self._link_trouble() or self._device_trouble(replies, faults, deaf)

    def _link_trouble(self) -> Trouble | None:
        if error := self._line.error or self._line.failures.recent:
            return f"line_{error.cause}", {"detail": error.detail}
        if self._line.drops.keep_coming:
            return "line_taken_over", {}
        if self._other_master:
            return "line_other_master", {}
        if missing := self._line.missing_name:
            return "line_unprotected", {"detail": missing}
        if self._line.hold_ups.keep_coming:
            return "line_held_up", {}
        if (wait := self._line.gateway_wait).is_long(self._hass.loop.time()):
            return "line_gateway_waits", {"seconds": f"{wait.seconds:.1f}"}
        return None

    def _device_trouble(self, replies: int, faults: int, deaf: list[str]) -> Trouble | None:
        if others := [each.name for each in self._devices if each.driver.mismatch]:
            return "line_wrong_model", {"devices": ", ".join(others)}
        if faults > NOISY_ABOVE * (replies + faults):
            return "line_noisy", {}
        if deaf:
            return "devices_deaf", {"devices": ", ".join(deaf)}
        expected = (device for device in self._devices if not device.model.usually_off)
        if silent := [each.name for each in expected if not answers(each.driver)]:
            is_heard = replies or any(answers(each.driver) for each in self._devices)
            return "devices_silent" if is_heard else "line_silent", {"devices": ", ".join(silent)}
        return None
