"""The Home Assistant process. It takes orders on its input, and reports on its output."""

import asyncio
import json
import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from homeassistant import bootstrap, runner
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, EVENT_STATE_CHANGED
from homeassistant.core import (
    Event,
    EventStateChangedData,
    HomeAssistant,
    async_get_hass,
    callback,
)
from homeassistant.helpers import entity_registry as er

from custom_components.powerhouse.cli import loopback
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.simulator import ROSTER

from ..home import add_line, entity_id, shows

COUNTERS = frozenset({"transfers", "closes", "standby_time", "run_hours", "on_standby_since"})
AUTOMATIONS = """\
- alias: Listen to the journal
  mode: parallel
  max: 1000
  triggers:
    - trigger: event
      event_type: powerhouse_journal
  actions:
    - event: soak_heard
      event_data:
        record: "{{ trigger.event.data }}"
"""


def _report(what: str, **data: Any) -> None:
    """Write at once, so that a kill takes back nothing that was shown."""
    line = json.dumps({"what": what, "at": time.monotonic(), **data})
    print(line, flush=True)


@callback
def _report_counter(hass: HomeAssistant, event: Event[EventStateChangedData]) -> None:
    state = event.data["new_state"]
    if state is None or state.domain != "sensor":
        return
    row = er.async_get(hass).async_get(state.entity_id)
    if row and row.platform == DOMAIN and row.translation_key in COUNTERS:
        (line,) = hass.config_entries.async_entries(DOMAIN)
        device = line.subentries[row.config_subentry_id].title
        _report("shown", device=device, key=row.translation_key, state=state.state)


async def _report_answering(hass: HomeAssistant) -> None:
    (line,) = hass.config_entries.async_entries(DOMAIN)
    for device in ROSTER:
        await shows(hass, entity_id(hass, line, device, "connected"), "on")
    _report("answering", clock=time.time())


async def _report_records(hass: HomeAssistant) -> None:
    records, paging = [], {}
    while True:
        page = await hass.services.async_call(
            DOMAIN, "get_records", {"limit": 1000, **paging}, blocking=True, return_response=True
        )
        records += page["records"]
        if not page["cursor"]:
            _report("records", records=records)
            return
        paging = {"cursor": page["cursor"]}


async def _obey(hass: HomeAssistant) -> None:
    orders = asyncio.StreamReader()
    await hass.loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    await _report_answering(hass)
    async for order in orders:
        if order == b"reload\n":
            (line,) = hass.config_entries.async_entries(DOMAIN)
            await hass.config_entries.async_reload(line.entry_id)
            await _report_answering(hass)
        else:
            await _report_records(hass)
    # The soak itself has gone.
    os._exit(1)


async def _run(folder: Path, port: int, delay: float) -> int:
    setting_up = asyncio.create_task(bootstrap.async_setup_hass(runner.RuntimeConfig(str(folder))))
    # Its first step makes the object, so we listen before any entity has a state.
    await asyncio.sleep(0)
    hass = async_get_hass()
    hass.bus.async_listen(EVENT_STATE_CHANGED, callback(partial(_report_counter, hass)))
    hass.bus.async_listen("soak_heard", callback(lambda event: _report("heard", **event.data)))
    if await setting_up is not hass or hass.config.recovery_mode:
        raise SystemExit("Home Assistant did not start")
    if not hass.config_entries.async_entries(DOMAIN):
        await add_line(hass, port, ROSTER)
    obeying = asyncio.create_task(_obey(hass))
    obeying.add_done_callback(lambda task: task.cancelled() or task.result())
    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STARTED, callback(lambda _: _report("started")))
    # As when another integration is slow to start.
    await asyncio.sleep(delay)
    return await hass.async_run()


if __name__ == "__main__":
    loopback.confine()
    main = _run(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
    sys.exit(asyncio.run(main, loop_factory=partial(runner.create_event_loop, False)))
