"""The diagnostics download: enough to show that one of our assumptions is wrong."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any, Final

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .bus.statistics import LoggedFrame, Tally
from .capture.excerpts import Excerpt
from .capture.meaning import plain
from .capture.privacy import Masker
from .capture.rows import Row
from .captures import get_captures, masker_for
from .const import CONF_OPERATORS
from .coordinator import LineEntry

_PRIVATE: Final = {CONF_HOST, CONF_OPERATORS}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: LineEntry
) -> dict[str, Any]:
    """Return a line's settings, readings, statistics, last frames and excerpts."""
    coordinator = entry.runtime_data
    line, now = coordinator.line, hass.loop.time()
    statistics = line.statistics
    settings = async_redact_data(dict(entry.data), _PRIVATE)
    scheme, is_url, _ = str(settings.get(CONF_DEVICE)).partition("://")
    if is_url:
        settings[CONF_DEVICE] = f"{scheme}://{REDACTED}"
    frames, excerpts = list(statistics.frames.copy()), get_captures(hass).excerpts[entry.entry_id]
    earlier = excerpts.samples(before=frames[0].at if frames else now)
    kept = [replace(e, rows=[*e.rows], reasons={**e.reasons}) for e in excerpts.all()]
    masker = masker_for(entry)
    report = {
        "time": dt_util.now().isoformat(timespec="milliseconds"),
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
                **setup.as_json(),
                "settings": async_redact_data(dict(entry.subentries[device.id].data), _PRIVATE),
                "connected": device.reading.connected,
                "another_model_answers": device.driver.mismatch,
                **_tally(statistics.devices[device.driver.address]),
                "doubts": [asdict(each) for each in device.driver.doubts()],
                "values": dict(device.reading.values),
            }
            for device, setup in zip(coordinator.devices.values(), excerpts.devices(), strict=True)
        ],
    }

    def traffic() -> dict[str, Any]:
        masked = masker.apply([Row.of(each) for each in frames])
        return {
            "earlier": _rows(earlier, now),
            "frames": [_frame(e, row.data, now) for e, row in zip(frames, masked, strict=True)],
            "excerpts": [_excerpt(each, masker, now) for each in kept],
        }

    return report | await hass.async_add_executor_job(traffic)


def _tally(tally: Tally) -> dict[str, Any]:
    return {
        "replies": tally.replies,
        "reply_rate": tally.reply_rate,
        "response_ms": tally.response_time and round(tally.response_time * 1000, 1),
        "errors": dict(tally.faults),
    }


def _frame(frame: LoggedFrame, data: bytes, now: float) -> dict[str, Any]:
    return {
        "ms": _ms(frame.at, now),
        "direction": frame.direction,
        "address": frame.address,
        "bytes": data.hex(" ").upper(),
        "what": frame.label,
        "decoded": plain(frame.meaning),
        **({"command": True} if frame.is_command else {}),
    }


def _excerpt(excerpt: Excerpt, masker: Masker, now: float) -> dict[str, Any]:
    return {
        "topic": excerpt.topic,
        "why": [
            {"what": r.text, "ms": _ms(r.at, now), "count": r.count, "last_ms": _ms(r.last_at, now)}
            for r in excerpt.reasons.values()
        ],
        "devices": [each.as_json() for each in excerpt.devices],
        "earlier": _rows(excerpt.earlier, now),
        "rows": _rows(masker.apply(excerpt.rows), now),
    }


def _rows(rows: Iterable[Row], now: float) -> list[str]:
    return [row.format(now) for row in rows]


def _ms(at: float, now: float) -> float:
    return round((at - now) * 1000, 1)
