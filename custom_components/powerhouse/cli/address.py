"""Where the demo listens."""

import argparse
import errno
import socket

from .errors import CommandError

HOST = "127.0.0.1"


def parse_port(text: str) -> int:
    """Read a TCP port from the command line."""
    if not text.strip().isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def require_free(port: int) -> None:
    """Refuse a port that Home Assistant could not listen on."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = "is already in use" if error.errno == errno.EADDRINUSE else f"failed: {error}"
        raise CommandError(f"Port {port} {cause}. Choose another with --port.") from error
