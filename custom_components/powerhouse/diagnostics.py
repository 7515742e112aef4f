"""The diagnostics download: enough to show that one of our assumptions is wrong."""

from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from typing import Any, Final

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant

from .bus.statistics import LoggedFrame, Tally
from .const import CONF_OPERATORS
from .coordinator import LineEntry

_PRIVATE: Final = {CONF_HOST, CONF_OPERATORS}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: LineEntry
) -> dict[str, Any]:
    """Return a line's settings, readings, statistics and last frames."""
    coordinator = entry.runtime_data
    line, now = coordinator.line, hass.loop.time()
    statistics = line.statistics
    settings = async_redact_data(dict(entry.data), _PRIVATE)
    scheme, is_url, _ = str(settings.get(CONF_DEVICE)).partition("://")
    if is_url:
        settings[CONF_DEVICE] = f"{scheme}://{REDACTED}"
    return {
        "line": {
            **settings,
            **entry.options,
            "up": line.up,
            # The cause alone: the system's own words name the host.
            "error": line.error.cause if line.error else None,
            "echoes": statistics.echoes,
            "stray_bytes": statistics.stray_bytes,
            **_tally(statistics.line),
        },
        "devices": [
            {
                "model": device.model.name,
                "settings": async_redact_data(dict(entry.subentries[device.id].data), _PRIVATE),
                "protocol": device.driver.protocol,
                "connected": device.reading.connected,
                "another_model_answers": device.driver.mismatch,
                **_tally(statistics.devices[device.driver.address]),
                "values": dict(device.reading.values),
            }
            for device in coordinator.devices.values()
        ],
        "frames": [_frame(frame, now) for frame in statistics.frames.copy()],
    }


def _tally(tally: Tally) -> dict[str, Any]:
    return {
        "replies": tally.replies,
        "reply_rate": tally.reply_rate,
        "response_ms": tally.response_time and round(tally.response_time * 1000, 1),
        "errors": dict(tally.faults),
    }


def _frame(frame: LoggedFrame, now: float) -> dict[str, Any]:
    meaning = frame.meaning
    if is_dataclass(meaning) and not isinstance(meaning, type):
        meaning = asdict(meaning)
    return {
        "ms": round((frame.at - now) * 1000, 1),
        "direction": frame.direction,
        "address": frame.address,
        "bytes": frame.data.hex(" ").upper(),
        "what": frame.label,
        "decoded": dict(meaning) if isinstance(meaning, Mapping) else meaning,
    }
