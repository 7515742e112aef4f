"""Run benchmarks, each in a Home Assistant of its own, and print their figures."""

import argparse
import asyncio
import json
import platform
import subprocess
import sys
from functools import partial
from typing import Any

from homeassistant import runner
from homeassistant.const import __version__

from . import journal, latency, load, slots, soak
from .home import config_folder, home_assistant
from .plants import simulator_process

MEASURES = {
    each.__name__: each
    for each in (
        latency.healthy,
        latency.dead,
        latency.switch_on,
        slots.abort,
        slots.direct,
        load.steady,
        load.scale,
        soak.soak,
    )
}
NAMES = (*MEASURES, "journal")


async def _measure(name: str, folder: str) -> dict[str, Any]:
    async with simulator_process() as sim, home_assistant(folder) as hass:
        return await MEASURES[name](hass, sim)


def main() -> int:
    """Run those that are named, or all but the soak."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", choices=NAMES, help="default: all but soak")
    names = parser.parse_args().names or [name for name in NAMES if name != "soak"]
    if len(names) > 1:
        command = (sys.executable, "-P", "-m", "benchmarks")
        return max(subprocess.run([*command, name], check=False).returncode for name in names)
    (name,) = names
    if name == "journal":
        figures = journal.run()
    else:
        with config_folder() as folder:
            loop_factory = partial(runner.create_event_loop, False)
            figures = asyncio.run(_measure(name, folder), loop_factory=loop_factory)
    print(f"{name}: Home Assistant {__version__}, {platform.machine()}")
    print(json.dumps(figures, indent=2), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
