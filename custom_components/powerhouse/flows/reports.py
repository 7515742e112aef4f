"""Putting into words what a trial or a scan met."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_TYPE

from ..bus.errors import LinkError
from ..const import LineType
from ..devices import Model
from ..devices.model import Role
from ..devices.reading import Values
from ..discovery.scan import Findings, Found
from ..discovery.traffic import Heard
from ..markdown import as_text
from .words import Words

SHOWN: Final[dict[Role, dict[str, str]]] = {
    Role.SYNCHRONIZER: {
        "system_frequency": "{:.2f} Hz",
        "incoming_frequency": "{:.2f} Hz",
        "system_voltage": "{:.1f} V",
        "incoming_voltage": "{:.1f} V",
    },
    Role.SPEED_MONITOR: {"frequency": "{:.2f} Hz", "speed": "{} rpm", "speed_percent": "{:.1f} %"},
    Role.TRANSFER_SWITCH: {
        f"{source}_voltage_{phase}": "{} V" for source in ("normal", "standby") for phase in "abc"
    },
}
"""The readings to compare with the device's panel."""


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def kind(words: Words, found: Found) -> str:
    """Name a model with its protocol."""
    protocol = words(f"protocol_{found.protocol or 'standard'}")
    return words("kind", model=found.model.name, protocol=protocol)


def whereabouts(words: Words, found: Found, *, tuned: bool) -> str:
    """Name a device with its address, and with the wire's format if we set that."""
    text = words("at_address", kind=kind(words, found), address=found.address)
    if tuned and found.settings:
        return f"{text} · {found.settings.baudrate} {found.settings.framing}"
    return text


def readings(words: Words, model: Model, values: Values) -> str:
    """List the readings that we have."""
    lines = [
        words(f"reading_{key}", value=pattern.format(value))
        for key, pattern in SHOWN[model.role].items()
        if (value := values.get(key)) is not None
    ]
    return _bullets(lines) or words("no_readings")


def link_trouble(words: Words, error: LinkError) -> str:
    """Say why a line cannot be opened."""
    return words(f"link_{error.cause}", detail=as_text(error.detail))


def hearsay(words: Words, heard: Heard, link: Mapping[str, Any], *, usually_off: bool) -> str:
    """Say what was heard, and what that usually means."""
    causes: list[str] = []
    if heard in {Heard.SILENCE, Heard.ECHO}:
        causes = ["usually_off" if usually_off else "off", "wiring", "address", "baudrate"]
    elif heard in {Heard.GARBAGE, Heard.BABBLE}:
        causes = ["baudrate", "swapped", "twins" if heard is Heard.GARBAGE else "master", "noise"]
    if heard is Heard.SILENCE:
        if link[CONF_TYPE] == LineType.MODBUS:
            causes += ["transparent"] * (CONF_HOST in link)
        elif CONF_HOST in link or "://" in link[CONF_DEVICE]:
            causes.append("modbus_tcp")
        if CONF_HOST in link or "://" in link[CONF_DEVICE]:
            causes += ["other_client", "gateway_waits"]
    listed = _bullets(words(f"cause_{cause}") for cause in causes)
    return f"{words(f'heard_{heard}')}\n\n{listed}".strip()


def remarks(words: Words, findings: Findings, known: Iterable[str]) -> str:
    """List what a scan met besides the devices that it offers."""
    lines = [words("already_added", device=each) for each in known]
    for key, addresses in (
        ("strangers", findings.strangers),
        ("busy", findings.busy),
        ("garbled", findings.garbled),
    ):
        # Noise garbles every address, which says nothing about any of them.
        if addresses and (key != "garbled" or len(addresses) <= 6):
            lines.append(words(key, addresses=", ".join(map(str, sorted(addresses)))))
    return _bullets(lines)
