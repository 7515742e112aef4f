"""One run, from the private computer to the verdict."""

import asyncio
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from custom_components.powerhouse.simulator import SimulatedStation

from .computer import Computer
from .episodes import EPISODES, QUIET, Episodes, shuffled
from .evidence import Evidence, Span, true_time
from .judge import judge
from .life import Life
from .process import Process, RunError

UNSHARE = ("unshare", "--user", "--map-root-user", "--mount")
OUTER_NAMESPACE = "SOAK_OUTER_NAMESPACE"


def enter_namespace() -> None:
    """Begin this program again where its mounts are its own. That needs no privilege."""
    if shutil.which("unshare") is None or shutil.which("cc") is None:
        raise SystemExit("The field soak needs Linux, with `unshare` and a C compiler.")
    namespace = str(Path("/proc/self/ns/mnt").readlink())
    if os.environ.get(OUTER_NAMESPACE, namespace) != namespace:
        return
    trial = subprocess.run([*UNSHARE, "true"], capture_output=True, text=True, check=False)
    if trial.returncode:
        raise SystemExit(f"The field soak needs user namespaces. {trial.stderr.strip()}")
    command = [*UNSHARE, sys.executable, *sys.orig_argv[1:]]
    os.execvpe(command[0], command, os.environ | {OUTER_NAMESPACE: namespace})


def run(minutes: float | None, seed: int) -> dict[str, Any]:
    """Return the figures and the violations. With no length, play each episode once."""
    enter_namespace()
    folder = Path(tempfile.mkdtemp(prefix="powerhouse-soak-"))
    evidence = Evidence(Span(true_time()))
    try:
        asyncio.run(_gather(folder, minutes, seed, evidence))
    except RunError as error:
        figures = {"violations": [str(error)]}
    else:
        figures = judge(evidence)
    if figures["violations"]:
        (folder / "evidence.pickle").write_bytes(pickle.dumps(evidence))
        (folder / "records.json").write_text(json.dumps(evidence.records, indent=1))
        figures["kept_in"] = str(folder)
    else:
        shutil.rmtree(folder)
    return {"seed": seed, **figures}


async def _gather(folder: Path, minutes: float | None, seed: int, evidence: Evidence) -> None:
    computer = Computer(folder, evidence)
    async with SimulatedStation(seed) as station:
        life = Life(station, seed, evidence)
        process = Process(computer, station.port, folder / "home-assistant.log", evidence)
        try:
            await process.start()
            await asyncio.sleep(QUIET)
            # Home Assistant saves its registries late, unless it is stopped.
            await process.end("stop")
            await process.start()
            living = asyncio.create_task(life.run())
            episodes = Episodes(computer, process, seed, evidence)
            for played, episode in enumerate(shuffled(seed)):
                elapsed = true_time() - evidence.run.start
                if elapsed >= 60 * minutes if minutes else played == len(EPISODES):
                    break
                print(f"{elapsed:5.0f} s  {episode}", file=sys.stderr, flush=True)
                await episodes.play(episode)
            # The reload saves the hours, and so shows them.
            await episodes.play("correct reload")
            if living.done():
                living.result()
            evidence.run.end = true_time()
            evidence.records = await process.records()
        finally:
            await process.close()
            computer.close()
