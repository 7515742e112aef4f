"""Run benchmarks, each in a Home Assistant of its own, and print their figures."""

import argparse
import asyncio
import json
import math
import platform
import subprocess
import sys
from functools import partial
from typing import Any

from homeassistant import runner
from homeassistant.const import __version__

from . import faults, journal, latency, load, slots
from .field import run as field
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
        faults.faults,
    )
}
NAMES = (*MEASURES, "journal", "field")
SOAK = ("faults", "field")
FAILURES = ("violations", "wrong_values", "commands")
"""A soak has failed if one of these figures is not empty."""


async def _measure(name: str, folder: str) -> dict[str, Any]:
    async with simulator_process() as sim, home_assistant(folder) as hass:
        return await MEASURES[name](hass, sim)


def _minutes(text: str) -> float:
    if not 0 < (minutes := float(text)) < math.inf:
        raise argparse.ArgumentTypeError("must be a number above 0")
    return minutes


def main() -> int:
    """Run those that are named, or all but the soak."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        choices=(*NAMES, "soak"),
        help="soak is faults and field; default: all but those",
    )
    parser.add_argument(
        "--minutes", type=_minutes, help="the length of field (default: each episode once)"
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of field (default: 0)")
    arguments = parser.parse_args()
    names = [part for name in arguments.names for part in (SOAK if name == "soak" else [name])]
    names = names or [name for name in NAMES if name not in SOAK]
    if len(names) > 1:
        command = [sys.executable, "-P", "-m", "benchmarks", f"--seed={arguments.seed}"]
        command += [f"--minutes={arguments.minutes}"] if arguments.minutes else []
        runs = [subprocess.run([*command, name], check=False) for name in names]
        return int(any(each.returncode for each in runs))
    (name,) = names
    if name == "journal":
        figures = journal.run()
    elif name == "field":
        figures = field.run(arguments.minutes, arguments.seed)
    else:
        with config_folder() as folder:
            loop_factory = partial(runner.create_event_loop, False)
            figures = asyncio.run(_measure(name, folder), loop_factory=loop_factory)
    print(f"{name}: Home Assistant {__version__}, {platform.machine()}")
    print(json.dumps(figures, indent=2), flush=True)
    return int(any(figures.get(key) for key in FAILURES))


if __name__ == "__main__":
    sys.exit(main())
