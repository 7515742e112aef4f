"""What lines cost: state rows, CPU and memory."""

import asyncio
import gc
import time
from typing import Any

import psutil
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import HomeAssistant, callback

from custom_components.powerhouse.simulator import Entry

from . import plants
from .home import add_line, entity_id, shows
from .latency import breaker_delays
from .plants import PAIR, SWITCH, Plants

EIGHT = (
    SWITCH,
    Entry("switch 2", "y702", 6),
    *(Entry(f"monitor {n}", "nhr3800", n, unit=1 + n % 2) for n in (2, 3, 7, 8)),
    Entry("dzzb5", "dzzb5", 100, "vendor", unit=1),
    Entry("ptq2000c", "ptq2000c", 4, "rtu", unit=2),
)


def resident_mb() -> float:
    """Return this process's memory."""
    gc.collect()
    return round(psutil.Process().memory_info().rss / 2**20, 1)


async def _cpu_percent(seconds: float) -> float:
    used, began = time.process_time(), time.monotonic()
    await asyncio.sleep(seconds)
    return 100 * (time.process_time() - used) / (time.monotonic() - began)


async def steady(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """State rows and CPU for the line of two, with jitter of ±0.02 Hz and ±1 V."""
    idle = await _cpu_percent(20)
    port = await sim.do(plants.build, PAIR)
    entry = await add_line(hass, port, PAIR)
    await asyncio.sleep(30)
    rows: list[object] = []

    @callback
    def count(event: object) -> None:
        rows.append(event)

    stop = hass.bus.async_listen(EVENT_STATE_CHANGED, count)
    seconds = 120
    busy = await _cpu_percent(seconds)
    stop()
    seen = shows(hass, entity_id(hass, entry, SWITCH, "normal_voltage_a"), "225")
    stepped_at = await sim.do(plants.set_voltages, port, (225, 229, 233))
    return {
        "rows_a_second": round(len(rows) / seconds, 2),
        "step_of_6_volts_ms": round(1000 * (await seen - stepped_at)),
        "cpu_percent_of_a_core": round(busy - idle, 2),
        "cpu_percent_with_no_line": round(idle, 2),
    }


async def scale(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """1, 4, 8 and 16 lines of eight devices."""
    idle, empty = await _cpu_percent(15), resident_mb()
    lines, results = [], {}
    for count in (1, 4, 8, 16):
        while len(lines) < count:
            port = await sim.do(plants.build, EIGHT)
            lines.append((port, await add_line(hass, port, EIGHT)))
        await asyncio.sleep(45)
        cpu, memory = await _cpu_percent(30) - idle, resident_mb() - empty
        port, entry = lines[0]
        entity = entity_id(hass, entry, SWITCH, "normal_closed")
        results[f"{count}_lines"] = {
            "cpu_percent_a_line": round(cpu / count, 2),
            "mb": round(memory, 1),
            **await breaker_delays(hass, sim, port, entity, count=40, period=1),
        }
    return results
