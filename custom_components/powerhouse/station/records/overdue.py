"""When a transfer switch ought to move, by its own settings."""

from typing import Final, NamedTuple

from ...devices.reading import Reading

OTHER: Final = {"normal": "standby", "standby": "normal"}
MARGIN: Final = 10.0
"""For the mechanism, on top of the controller's delays."""
RUN_UP: Final = 30.0
"""For a standby set to reach its voltage."""


class Due(NamedTuple):
    """A transfer that the controller should make."""

    target: str
    cause: str
    reason: str
    """Why it failed, should it not come."""


def is_healthy(reading: Reading, source: str) -> bool:
    """Whether the controller finds a source fit for the load."""
    return reading.values.get(f"{source}_problem") is False


def due_transfer(reading: Reading, source: str | None) -> Due | None:
    """Return the transfer that is due from a position, if any."""
    preferred = reading.text("priority")
    if not reading.flag("automatic") or source == "both" or not source or not preferred:
        return None
    if source in OTHER and reading.flag(f"{source}_problem") is None:
        return None
    if is_healthy(reading, source):
        returns = reading.flag("auto_return") or preferred == "standby"
        if source != preferred and returns and is_healthy(reading, preferred):
            return Due(preferred, "return", "did_not_move")
        return None
    for target in (preferred, OTHER[preferred]):
        if is_healthy(reading, target):
            resumes = source == "none" and target == preferred
            return Due(target, "return" if resumes else "source_failed", "did_not_move")
    if source == "standby":
        return None
    return Due("standby", "source_failed", "standby_not_ready")


def patience(reading: Reading, due: Due) -> float | None:
    """Return the seconds that a transfer may take, once the controller's delays are known."""
    delay = reading.number(f"to_{due.target}_delay")
    start = reading.number("generator_start_delay")
    if delay is None or start is None:
        return None
    if due.target == "standby":
        delay += start
    return delay + MARGIN + (RUN_UP if due.reason == "standby_not_ready" else 0)
