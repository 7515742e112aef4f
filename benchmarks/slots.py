"""Getting onto the wire in time."""

import asyncio
import threading
import time
from dataclasses import asdict
from typing import Any

from homeassistant.core import HomeAssistant

from custom_components.powerhouse.simulator import ROSTER, Entry

from . import plants
from .home import add_line, entity_id, shows
from .latency import summary
from .plants import Plants, Stations

DIRECT = Entry("synchronizer", "ptq2000c", 4, "direct", unit=2)
STALL = 0.25
STALLED_SECONDS = 60


async def abort(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Press abort on a line of five devices, and find its first byte."""
    port = await sim.do(plants.build, ROSTER)
    entry = await add_line(hass, port, ROSTER)
    (ptq,) = (each for each in ROSTER if each.model == "ptq2000c")
    button = entity_id(hass, entry, ptq, "abort")
    await asyncio.sleep(6)
    delays, ahead = [], []
    for index in range(50):
        await asyncio.sleep(0.3 + index * 0.0037)
        pressed_at = hass.loop.time()
        await hass.services.async_call("button", "press", {"entity_id": button}, blocking=True)
        sent = await sim.do(plants.requests, port, pressed_at)
        place = next(n for n, (_, frame) in enumerate(sent) if frame[:3] == b"\x04\x03\x02")
        delays.append(sent[place][0] - pressed_at)
        ahead.append(place)
    return {
        **summary(delays),
        "in_the_next_slot": ahead.count(0),
        "most_requests_ahead": max(ahead),
    }


async def _slot_counts(stations: Stations, port: int) -> dict[str, int]:
    counts = stations[port].devices[DIRECT.key].statistics
    # Just after an answer no slot is open, so no query is parted from its answer.
    answered = counts.answered
    for _ in range(1000):
        if counts.answered != answered:
            break
        await asyncio.sleep(0.001)
    return asdict(counts)


def _wait() -> None:
    threading.Event().wait(STALL)


def _compute() -> None:
    until = time.monotonic() + STALL
    while time.monotonic() < until:
        pass


async def direct(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Stall the loop for 250 ms of every second, under a PTQ2000C that is the master."""
    port = await sim.do(plants.build, (DIRECT,))
    entry = await add_line(hass, port, (DIRECT,))
    await shows(hass, entity_id(hass, entry, DIRECT, "connected"), "on")
    results = {}
    for name, stall in (("loop_waits", _wait), ("loop_computes", _compute)):
        before = await sim.do(_slot_counts, port)
        for _ in range(STALLED_SECONDS):
            stall()
            await asyncio.sleep(1 - STALL)
        after = await sim.do(_slot_counts, port)
        counts = {key: after[key] - before[key] for key in ("queries", "answered", "late", "early")}
        results[name] = {
            **counts,
            "percent": round(100 * counts["answered"] / counts["queries"], 2),
        }
    return results
