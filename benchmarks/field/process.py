"""Starts, stops and kills Home Assistant, and collects what it reports."""

import asyncio
import json
import os
import socket
import sys
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

from custom_components.powerhouse.cli.folder import DemoFolder

from .computer import Computer
from .evidence import Absence, Evidence, How, Span, true_time
from .inside import AUTOMATIONS

TIMEOUT = 300
TIMES = ("time", "start", "end", "last_seen")


class RunError(Exception):
    """The run cannot go on."""


class Process:
    """Home Assistant on the computer's disk, with one line to the plant."""

    def __init__(self, computer: Computer, port: int, log: Path, evidence: Evidence) -> None:
        self._computer, self._port, self._log, self._evidence = computer, port, log, evidence
        self._process: asyncio.subprocess.Process | None = None
        self._answers: defaultdict[str, asyncio.Queue[dict[str, Any]]] = defaultdict(asyncio.Queue)
        self._folder = computer.disk / "config"
        with (folder := DemoFolder(self._folder)).claim():
            with socket.create_server(("127.0.0.1", 0)) as probe:
                folder.listen_on(probe.getsockname()[1])
            (self._folder / "automations.yaml").write_text(AUTOMATIONS)
        self._leave("start")

    async def load(self, delay: float) -> None:
        """Return once each device answers. The end of the start is held up for `delay` seconds."""
        self._answers.clear()
        if down := self._evidence.absences[-1].down:
            down.end = true_time()
        with self._log.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", f"{__package__}.inside"),
                *(str(self._folder), str(self._port), str(delay)),
                env=os.environ | self._computer.environment,
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                limit=1 << 30,
            )
        self._reading = asyncio.create_task(self._read())
        await self._be_back()

    async def start(self, delay: float = 0) -> None:
        """Return once it has started, too."""
        await self.load(delay)
        await self._answer("started")

    async def reload(self) -> None:
        """Reload the line."""
        self._leave("reload")
        self._process.stdin.write(b"reload\n")
        await self._be_back()

    async def end(self, how: How) -> None:
        """Stop it cleanly, or kill it."""
        absence = self._leave(how)
        if how == "kill":
            self._process.kill()
        else:
            self._process.terminate()
        try:
            await asyncio.wait_for(self._reading, TIMEOUT)
        except TimeoutError:
            raise RunError(f"Home Assistant did not stop within {TIMEOUT} s") from None
        absence.down = Span(true_time())

    async def close(self) -> None:
        """Leave no process."""
        if self._process and self._process.returncode is None:
            self._process.kill()
            await self._process.wait()

    async def records(self) -> list[dict[str, Any]]:
        """Return the whole journal, as `powerhouse.get_records` gives it."""
        self._process.stdin.write(b"records\n")
        records = (await self._answer("records"))["records"]
        return [
            _in_seconds(each) | {"data": _in_seconds(each["data"])}
            for each in sorted(records, key=lambda each: each["id"])
        ]

    def _leave(self, how: How) -> Absence:
        self._evidence.absences.append(absence := Absence(how, Span(true_time())))
        return absence

    async def _be_back(self) -> None:
        report = await self._answer("answering")
        self._evidence.absences[-1].span.end = true_time()
        if abs(report["clock"] - true_time(report["at"]) - self._computer.clock_error) > 1:
            raise RunError("Home Assistant does not see the clock that the soak gives it")

    async def _answer(self, what: str) -> dict[str, Any]:
        answer = asyncio.create_task(self._answers[what].get())
        await asyncio.wait(
            (answer, self._reading), timeout=TIMEOUT, return_when=asyncio.FIRST_COMPLETED
        )
        if answer.cancel():
            raise RunError(f"Home Assistant ended, or did not report {what!r} within {TIMEOUT} s")
        return answer.result()

    async def _read(self) -> None:
        async for line in self._process.stdout:
            match report := json.loads(line):
                case {"what": "shown", "device": device, "key": key, "state": state, "at": at}:
                    shown = self._evidence.shown.setdefault((device, key), [])
                    shown.append((true_time(at), state))
                case {"what": "heard", "record": record}:
                    self._evidence.heard.append(record)
                case {"what": what}:
                    self._answers[what].put_nowait(report)
        await self._process.wait()


def _in_seconds(data: dict[str, Any]) -> dict[str, Any]:
    return data | {
        key: datetime.fromisoformat(data[key]).timestamp() for key in TIMES if data.get(key)
    }
