"""The parts of a serialx URL: its host, the port that it selects, and its secrets."""

import re
from dataclasses import dataclass
from typing import Final
from urllib.parse import parse_qsl, unquote_plus, urlsplit

ESPHOME: Final = "esphome"
ESPHOME_PORT: Final = 6053
HIDDEN: Final = "***"
_TCP_SCHEMES: Final = ("socket", "tcp", "rfc2217", ESPHOME)
_SECRET: Final = re.compile(r"\b(key|noise_psk|password)=([^&\s]+)", re.IGNORECASE)
_LOGIN: Final = re.compile(r"(?<=://)[^/?\s]*@")


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A host's name or address, and a TCP port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def scheme_of(url: str) -> str:
    """Return a URL's scheme. A path has none."""
    scheme, is_url, _ = url.partition("://")
    return scheme.lower() if is_url else ""


def endpoint_of(url: str) -> Endpoint | None:
    """Return where a URL connects to, if it is a valid one of a kind that we know."""
    if (scheme := scheme_of(url)) not in _TCP_SCHEMES:
        return None
    try:
        parts = urlsplit(url)
        port = parts.port or (ESPHOME_PORT if scheme == ESPHOME else None)
    except ValueError:
        return None
    return Endpoint(parts.hostname, port) if parts.hostname and port else None


def at_endpoint(url: str, endpoint: Endpoint) -> str:
    """Return a URL with another host and port."""
    return urlsplit(url)._replace(netloc=str(endpoint)).geturl()


def selectors(url: str) -> dict[str, str]:
    """Return the parameters that say which of a device's serial ports a URL means."""
    pairs = parse_qsl(url.partition("?")[2])
    return dict(sorted({key: v for key, v in reversed(pairs) if key.startswith("port_")}.items()))


def hide_secrets(text: str, url: str = "") -> str:
    """Hide the keys and passwords of the URLs in a text, and those of `url` wherever they are."""
    for _, secret in _SECRET.findall(url):
        for spelling in filter(str.strip, (secret, unquote_plus(secret))):
            text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", HIDDEN, text)
    return _SECRET.sub(rf"\1={HIDDEN}", _LOGIN.sub(f"{HIDDEN}@", text))


def restore_secrets(url: str, original: str) -> str:
    """Put back what `hide_secrets` took from the original, where it is still hidden."""
    if login := _LOGIN.search(original):
        url = url.replace(f"://{HIDDEN}@", f"://{login[0]}", 1)
    kept = {f"{name}={HIDDEN}": f"{name}={secret}" for name, secret in _SECRET.findall(original)}
    return _SECRET.sub(lambda match: kept.get(match[0], match[0]), url)
