"""What is recorded of any synchronizer."""

from typing import Any

from ...devices.reading import Reading
from .book import NOTHING, Book, Data
from .report import figures
from .watcher import Watcher
from .witness import Change, Witness


class SynchronizerWatcher(Watcher):
    """Faults, a dead bus, and the close with its report."""

    traced = (
        "system_frequency",
        "incoming_frequency",
        "slip",
        "system_voltage",
        "incoming_voltage",
        "voltage_difference",
        "phase_angle",
        "lead_angle",
        "close_completed",
    )

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._completed: Witness[bool] = self._witness("close_completed")
        self._fault: Witness[bool] = self._witness("fault")
        self._dead_bus: Witness[bool] = self._witness("dead_bus")
        self._fault_keys = [key for key in book.device.reading.values if key.startswith("fault_")]
        self._started_at: float | None = None

    def lose_sight(self) -> None:
        super().lose_sight()
        self._started_at = None

    def _is_live(self, change: Change[bool]) -> bool:
        """Whether a flag's rise is something that is happening now."""
        return change.observed

    def _tell(
        self, event_type: str, reading: Reading, data: Data = NOTHING, *, observed: bool
    ) -> None:
        channel = {"channel": reading.values.get("active_channel")}
        name = f"synchronization.{event_type}"
        self.book.event(name, reading, {**channel, **data}, observed=observed)

    def _tell_rise(
        self, event_type: str, change: Change[bool] | None, data: Data = NOTHING
    ) -> None:
        if change and change.new and ((live := self._is_live(change)) or change.is_news):
            self._tell(event_type, change.first, data, observed=live)

    def _see_conditions(self, reading: Reading, *, at_work: bool) -> None:
        self._tell_rise("dead_bus", self._dead_bus.offer(reading.flag("dead_bus"), reading))
        fault = self._fault
        if change := fault.offer(reading.flag("fault"), reading):
            causes = [k.removeprefix("fault_") for k in self._fault_keys if reading.flag(k)]
            self._tell_rise("fault", change, {"faults": causes})
        if fault.watching:
            # An idle synchronizer finds fault with every unit that stands still.
            self.book.alarm(
                "synchronizer_fault",
                change.first if change else reading,
                active=at_work and bool(fault.value),
                observed=not change or self._is_live(change),
            )

    def _report(self, before: Reading | None, close: Reading) -> dict[str, Any]:
        started_at, self._started_at = self._started_at, None
        return {
            **figures(before, close),
            "duration": None if started_at is None else round(close.at - started_at, 1),
            "channel": close.values.get("active_channel"),
            "test_mode": False,
        }

    def _count_close(self, close: Reading, report: dict[str, Any], *, observed: bool) -> None:
        self.memory.count("closes")
        data = {"channel": report["channel"]}
        if observed:
            report["trace_key"] = self.tracer.trigger("close", close)
            keys = ("duration", "slip", "voltage_difference", "no_voltage", "trace_key")
            data |= {key: report[key] for key in keys}
        self._tell("closed", close, data, observed=observed)
