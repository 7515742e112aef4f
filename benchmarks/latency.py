"""From a change in the plant to its entity, for us and for Home Assistant's Modbus integration."""

import asyncio
import itertools
import statistics
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.setup import async_setup_component

from custom_components.powerhouse.simulator import Entry

from . import plants
from .home import add_line, entity_id, shows
from .plants import PAIR, SWITCH, Plants

DEAD = Entry("dead", "nhr3800", 3)
SYNCHRONIZER = Entry("synchronizer", "dzzb5", 100, "vendor", unit=1)
MEASUREMENTS = ("01 03 00 14", "01 03 00 17", "02 04 01 00")


def summary(seconds: list[float]) -> dict[str, float]:
    """Return the median and the worst, in milliseconds."""
    return {
        "median_ms": round(1000 * statistics.median(seconds), 1),
        "worst_ms": round(1000 * max(seconds), 1),
        "samples": len(seconds),
    }


async def breaker_delays(
    hass: HomeAssistant, sim: Plants, port: int, entity: str, *, count: int, period: float
) -> dict[str, float]:
    """Move a breaker at phases that are spread evenly over a period."""
    await sim.do(plants.move_breaker, port, True)
    await asyncio.wait_for(shows(hass, entity, "on"), 120)
    delays = []
    for index in range(count):
        # The last move was seen by a poll just now, so this sets the phase of the next.
        await asyncio.sleep((index + 0.5) * period / count)
        closed = index % 2 == 1
        seen = shows(hass, entity, "on" if closed else "off")
        moved_at = await sim.do(plants.move_breaker, port, closed)
        delays.append(await asyncio.wait_for(seen, 120) - moved_at)
    return summary(delays)


async def _ours(
    hass: HomeAssistant, sim: Plants, port: int, devices: tuple[Entry, ...]
) -> dict[str, Any]:
    entry = await add_line(hass, port, devices)
    await asyncio.sleep(5)
    since = hass.loop.time()
    entity = entity_id(hass, entry, SWITCH, "normal_closed")
    result: dict[str, Any] = await breaker_delays(hass, sim, port, entity, count=100, period=0.5)
    asked = defaultdict(list)
    for at, frame in await sim.do(plants.requests, port, since):
        asked[frame[:4].hex(" ")].append(at)
    gaps = [[b - a for a, b in itertools.pairwise(asked[each])] for each in MEASUREMENTS]
    result["measurements_a_second"] = round(1 / max(map(statistics.mean, gaps)), 2)
    result["longest_measurement_gap_ms"] = round(1000 * max(map(max, gaps)))
    await hass.config_entries.async_remove(entry.entry_id)
    return result


def _core_yaml(port: int, interval: int, *, dead: bool) -> dict[str, Any]:
    def block(name: str, unit: int, address: int, count: int, **more: str) -> dict[str, Any]:
        where = {"device_address": unit, "address": address, "virtual_count": count - 1}
        return {"name": name, "unique_id": name, "scan_interval": interval, **where, **more}

    coils = [
        block("core breaker", 1, 0, 8, input_type="coil"),
        block("core relays", 2, 0, 9, input_type="coil"),
    ]
    values = [
        block("core normal", 1, 0x14, 3),
        block("core standby", 1, 0x17, 3),
        block("core speed", 2, 0x0100, 8, data_type="uint32"),
    ]
    if dead:
        # One read is the kindest case, since each would wait out its own timeouts.
        values.append(block("core dead", DEAD.address, 0x0100, 8, data_type="uint32"))
    link = {"name": "core", "type": "rtuovertcp", "host": "127.0.0.1", "port": port}
    return {"modbus": [{**link, "binary_sensors": coils, "sensors": values}]}


async def _core(
    hass: HomeAssistant, sim: Plants, port: int, *, interval: int, dead: bool
) -> dict[str, float]:
    yaml = _core_yaml(port, interval, dead=dead)
    if not await async_setup_component(hass, "modbus", yaml):
        raise SystemExit("Home Assistant's Modbus integration did not start")
    delays = partial(breaker_delays, hass, sim, port, "binary_sensor.core_breaker")
    if not dead:
        return await delays(count=40, period=interval)
    # The timeouts set the period now. A move just after a poll waits a whole one.
    period = (await delays(count=3, period=0))["worst_ms"] / 1000
    return await delays(count=12, period=period)


async def healthy(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Move a breaker, on a line with a Y-702 and an NHR-3800."""
    port = await sim.do(plants.build, PAIR)
    ours = await _ours(hass, sim, port, PAIR)
    core = await _core(hass, sim, port, interval=1, dead=False)
    ratio = round(core["median_ms"] / ours["median_ms"], 1)
    return {"powerhouse": ours, "core_modbus": core, "times_faster": ratio}


async def dead(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Do the same, with a third device that never answers."""
    port = await sim.do(plants.build, PAIR)
    well = await _ours(hass, sim, port, PAIR)
    ours = await _ours(hass, sim, port, (*PAIR, DEAD))
    off = await _ours(hass, sim, port, (*PAIR, replace(SYNCHRONIZER, protocol="auto")))
    core = await _core(hass, sim, port, interval=2, dead=True)
    return {
        "powerhouse": ours,
        "powerhouse_with_a_synchronizer_off": off,
        "core_modbus": core,
        "times_faster": round(core["median_ms"] / ours["median_ms"], 1),
        "times_our_healthy_median": round(
            max(ours["median_ms"], off["median_ms"]) / well["median_ms"], 2
        ),
    }


async def switch_on(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Switch on a synchronizer on that line, and wait until it shows as connected."""

    async def measure(device: Entry, configured: str) -> dict[str, float]:
        port = await sim.do(plants.build, (*PAIR, device))
        entry = await add_line(hass, port, (*PAIR, replace(device, protocol=configured)))
        connected, delays = entity_id(hass, entry, device, "connected"), []
        for index in range(10):
            await sim.do(plants.power, port, device.key, False)
            await shows(hass, connected, "off")
            await asyncio.sleep(3 + index * 0.25)
            seen = shows(hass, connected, "on")
            on_at = await sim.do(plants.power, port, device.key, True)
            delays.append(await seen - on_at)
            await asyncio.sleep(4)
        return summary(delays)

    cases = {
        "dzzb5_vendor_detected": (SYNCHRONIZER, "auto"),
        "dzzb5_modbus_detected": (replace(SYNCHRONIZER, protocol="modbus"), "auto"),
        "ptq2000c_rtu": (Entry("synchronizer", "ptq2000c", 4, "rtu", unit=2), "rtu"),
    }
    results = await asyncio.gather(*(measure(*case) for case in cases.values()))
    return dict(zip(cases, results, strict=True))
