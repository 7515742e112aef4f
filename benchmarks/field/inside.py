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
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import (
    CoreState,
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

from ..home import add_line, entity_id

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


async def _report_ready(hass: HomeAssistant) -> None:
    (line,) = hass.config_entries.async_entries(DOMAIN)
    links = [entity_id(hass, line, device, "connected") for device in ROSTER]
    while hass.state is not CoreState.running or not all(  # noqa: ASYNC110
        hass.states.is_state(link, "on") for link in links
    ):
        await asyncio.sleep(0.1)
    _report("ready", clock=time.time())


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


async def _obey(hass: HomeAssistant, port: int) -> None:
    orders = asyncio.StreamReader()
    await hass.loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    if not hass.config_entries.async_entries(DOMAIN):
        await add_line(hass, port, ROSTER)
    await _report_ready(hass)
    async for order in orders:
        if order == b"reload\n":
            (line,) = hass.config_entries.async_entries(DOMAIN)
            await hass.config_entries.async_reload(line.entry_id)
            await _report_ready(hass)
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
    _report("loaded")
    # As when another integration is slow to start.
    await asyncio.sleep(delay)
    obeying = asyncio.create_task(_obey(hass, port))
    obeying.add_done_callback(lambda task: task.cancelled() or task.result())
    return await hass.async_run()


if __name__ == "__main__":
    loopback.confine()
    main = _run(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
    sys.exit(asyncio.run(main, loop_factory=partial(runner.create_event_loop, False)))
