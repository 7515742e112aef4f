"""Run Home Assistant in this process, so that nothing can outlive the command."""

import asyncio
import signal
from contextlib import suppress
from functools import partial

from homeassistant import bootstrap, runner
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, __version__
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.recorder import get_instance

from . import loopback, provision
from .address import HOST
from .errors import CommandError
from .folder import DemoFolder

PATIENCE = 30


def serve(folder: DemoFolder, port: int) -> int:
    """Run until a signal or Home Assistant itself says stop, and return its exit status."""
    print(f"Starting Home Assistant {__version__} in {folder.path}", flush=True)
    folder.listen_on(port)
    loopback.confine()
    return asyncio.run(_run(folder, port), loop_factory=partial(runner.create_event_loop, False))


async def _run(folder: DemoFolder, port: int) -> int:
    stop, started = asyncio.Event(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    hass = await bootstrap.async_setup_hass(runner.RuntimeConfig(config_dir=str(folder.path)))
    if hass is None or hass.config.recovery_mode:
        if hass:
            await hass.async_stop(force=True)
        raise CommandError(
            f"Home Assistant could not start from {folder.path}. The cause is logged above."
        )

    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STARTED, callback(lambda _: started.set()))
    running = asyncio.create_task(hass.async_run(attach_signals=False))
    running.add_done_callback(lambda _: stop.set())
    await started.wait()

    opening = asyncio.create_task(open_station(hass, folder, f"http://{HOST}:{port}"))
    opening.add_done_callback(partial(_stop_on_failure, stop))
    await stop.wait()
    interrupted = opening.cancel()
    if not running.done():
        await _stop(hass)
    status = await running
    if not interrupted:
        opening.result()
    return status


async def _stop(hass: HomeAssistant) -> None:
    # A recorder that still has its start-up backlog loses the order to stop, and hangs.
    if "recorder" in hass.config.components:
        with suppress(TimeoutError):
            await asyncio.wait_for(get_instance(hass).async_block_till_done(), PATIENCE)
    await hass.async_stop()


def _stop_on_failure(stop: asyncio.Event, task: asyncio.Task[None]) -> None:
    if not task.cancelled() and task.exception():
        stop.set()


async def open_station(hass: HomeAssistant, folder: DemoFolder, url: str) -> None:
    """Provide the user and the station, and say so once the station is live."""
    password = await hass.async_add_executor_job(folder.password)
    await provision.ensure_owner(hass, password)
    way_in = f"{url} (user: {provision.USERNAME}, password: {password})"
    if station := await provision.ensure_station(hass, folder):
        try:
            await asyncio.wait_for(provision.wait_until_live(hass, station), PATIENCE)
        except TimeoutError:
            awaited = ", ".join(provision.silent_devices(hass, station)) or station.title
            print(f"Still waiting for {awaited}. Look into it at {way_in}", flush=True)
            await provision.wait_until_live(hass, station)
    print(f"Ready: {way_in}\nEverything in the station is simulated. Ctrl-C stops it.", flush=True)
