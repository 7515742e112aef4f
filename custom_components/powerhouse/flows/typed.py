"""Reading input as people type it, on a Chinese keyboard too."""

import re
import unicodedata
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv6Address
from typing import Any, Final

from homeassistant.const import CONF_HOST, CONF_PORT

from .errors import FormError

LONGEST_NAME: Final = 100
LONGEST_NUMBER: Final = 40
LONGEST_PLACE: Final = 300
PORTS: Final = range(1, 65536)
MOST_RATIO: Final = 10_000

_MARKS: Final = str.maketrans({"。": ".", "∶": ":", "【": "[", "】": "]", "、": "/", "÷": "/"})
_WHOLE: Final = re.compile(r"\+?([0-9]+)(?:\.0*)?")
_HEXADECIMAL: Final = re.compile(r"0x([0-9a-f]+)|([0-9a-f]+)h")
_VOLTS: Final = re.compile(
    r"(?P<number>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?P<unit>kv?|千伏|v|伏)?(?P<root>/√3(?P<last>kv|v)?)?"
)
_THOUSANDS: Final = re.compile(r"(?<=[0-9]),(?=[0-9]{3}(?![0-9]))")
_QUANTITY: Final = re.compile(r"(?P<number>[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?P<unit>.*)")
_BLANK: Final = re.compile(r"[-−–—_.]*")
_UNITS: Final[dict[str, dict[str, float]]] = {
    "V": {"伏": 1, "k": 1000, "kv": 1000, "千伏": 1000},
    "Hz": {"赫": 1, "赫兹": 1},
    "r/min": {"rpm": 1, "转": 1, "转/分": 1},
    "bit/s": {"bps": 1, "baud": 1},
    "s": {"秒": 1, "ms": 0.001, "毫秒": 0.001},
    "ms": {"毫秒": 1, "s": 1000, "秒": 1000},
    "°": {"度": 1},
}
"""By unit, its other spellings and its multiples."""
_PORT_NAME: Final = re.compile(r"(?<=port_name=)[^&]*")
_LABEL: Final = re.compile(r"[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9_])?")


def _bounded(form: Mapping[str, Any], field: str, longest: int) -> str:
    text = str(form.get(field, ""))
    if len(text) > longest:
        raise FormError("too_long", field, limit=longest)
    # Pasted text brings invisible characters along.
    return "".join(c for c in text if c.isspace() or unicodedata.category(c)[0] != "C")


def _plain(form: Mapping[str, Any], field: str, longest: int) -> str:
    return unicodedata.normalize("NFKC", _bounded(form, field, longest)).translate(_MARKS).strip()


def _packed(text: str) -> str:
    return "".join(text.split())


def name(form: Mapping[str, Any], field: str) -> str:
    """Return a name, which may be empty. Its punctuation is the user's own, and stays."""
    return " ".join(_bounded(form, field, LONGEST_NAME).split())


def _whole(text: str, field: str, allowed: range, error: str) -> int:
    if match := _WHOLE.fullmatch(text):
        number = int(match[1])
    elif match := _HEXADECIMAL.fullmatch(text.lower()):
        number = int(match[1] or match[2], 16)
    else:
        number = allowed.stop
    if number not in allowed:
        raise FormError(error, field, low=allowed[0], high=allowed[-1])
    return number


def whole(form: Mapping[str, Any], field: str, allowed: range, error: str = "out_of_range") -> int:
    """Return a whole number. The manuals write addresses as `64H`, so that is one too."""
    return _whole(_plain(form, field, LONGEST_NUMBER), field, allowed, error)


def ratio(form: Mapping[str, Any], field: str) -> float | None:
    """Return a PT ratio from `100`, `10000/100`, `10kV/100V` or `10/0.1kV`, or none if empty."""
    text = _THOUSANDS.sub("", _packed(_plain(form, field, LONGEST_NUMBER)).lower())
    if not text:
        return None
    sides = [_VOLTS.fullmatch(side.strip("()")) for side in re.split(r"[/:](?!√)", text)]
    value = 0.0
    match sides:
        case [re.Match() as only] if only[0] == only["number"]:
            value = float(only[0])
        case [re.Match() as primary, re.Match() as secondary]:
            # A nameplate gives the unit once, at the end.
            unit = secondary["unit"] or secondary["last"] or ""
            if volts := _volts(secondary, ""):
                value = _volts(primary, unit) / volts
    if not 1 <= value <= MOST_RATIO:
        raise FormError("bad_ratio", field, high=MOST_RATIO)
    return round(value, 6)


def quantity(form: Mapping[str, Any], field: str, unit: str) -> float | None:
    """Return a number from `49,98`, `10,500 V` or `10.5kV`, or none if empty or only dashes."""
    text = _packed(_plain(form, field, LONGEST_NUMBER)).lower()
    if _BLANK.fullmatch(text):
        return None
    # Only some units come in thousands: `49,980 Hz` and `10,500 kV` have decimals.
    if unit in {"V", "r/min", "bit/s"} and not text.endswith(("k", "kv", "千伏")):
        text = _THOUSANDS.sub("", text)
    factors = {"": 1, unit.lower(): 1, **_UNITS.get(unit, {})}
    match = _QUANTITY.fullmatch(text.replace(",", ".").replace("−", "-"))
    if not match or match["unit"] not in factors:
        raise FormError("bad_quantity" if unit else "bad_number", field, unit=unit)
    return round(float(match["number"]) * factors[match["unit"]], 6)


def has_unit(form: Mapping[str, Any], field: str) -> bool:
    """Whether a quantity was typed with its unit."""
    return _plain(form, field, LONGEST_NUMBER)[-1:].isalpha()


def _volts(side: re.Match[str], unit: str) -> float:
    unit = side["unit"] or side["last"] or unit
    volts = float(side["number"]) * (1000 if unit.startswith(("k", "千")) else 1)
    return volts / 1.7320508075688772 if side["root"] else volts


def _split_place(text: str, field: str) -> tuple[str, int | None]:
    place = _packed(text).rpartition("://")[2].partition("/")[0]
    host, port = place, ""
    if match := re.fullmatch(r"\[(.*)\](?::(.*))?", place):
        host, port = match[1], match[2] or ""
    elif place.count(":") == 1:
        host, _, port = place.partition(":")
    return _host(host, field), _whole(port, field, PORTS, "bad_port") if port else None


def _host(text: str, field: str) -> str:
    try:
        if ":" in text:
            return str(IPv6Address(text))
        if re.fullmatch(r"[0-9.]+", text):
            # Gateways' own tools pad with zeros, which the resolver would read as octal.
            return str(IPv4Address(".".join(str(int(part)) for part in text.split("."))))
        host = text.removesuffix(".").encode("idna").decode().lower()
    except ValueError as error:
        raise FormError("bad_host", field) from error
    if not all(_LABEL.fullmatch(label) for label in host.split(".")):
        raise FormError("bad_host", field)
    return host


def host_and_port(form: Mapping[str, Any]) -> tuple[str, int]:
    """Return a host and a port. A port in the host's field wins, since the other has a default."""
    host, port = _split_place(_plain(form, CONF_HOST, LONGEST_PLACE), CONF_HOST)
    return host, port or whole(form, CONF_PORT, PORTS, "bad_port")


def place(host: str, port: int) -> str:
    """Write a host and a port as a URL does."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def port_name(form: Mapping[str, Any], field: str) -> str:
    """Return a path or a serialx URL. A bare `host:port` is a transparent gateway."""
    text = _plain(form, field, LONGEST_PLACE)
    if not text:
        raise FormError("required", field)
    if text.startswith("/") or ":" not in text:
        return text
    # The name of an ESPHome device's port may have spaces.
    text = _PORT_NAME.sub(lambda name: "+".join(name[0].split()), text)
    scheme, _, rest = _packed(text).rpartition("://")
    scheme = scheme.lower() or "socket"
    if scheme not in {"socket", "tcp", "rfc2217"}:
        return f"{scheme}://{rest}"
    rest, mark, query = rest.partition("?")
    host, port = _split_place(rest, field)
    if port is None:
        raise FormError("bad_port", field, low=PORTS[0], high=PORTS[-1])
    return f"{scheme}://{place(host, port)}{mark}{query}"
