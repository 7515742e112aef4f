"""`powerhouse demo`: Home Assistant on loopback with a simulated station."""

import argparse
import os
import signal
import sys
from pathlib import Path

from homeassistant.const import RESTART_EXIT_CODE

from .address import parse_port, require_free
from .folder import DemoFolder


def default_folder() -> Path:
    """Return where the demo keeps its data unless told otherwise."""
    data_home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data_home) / "powerhouse" / "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the demo's options."""
    parser.add_argument(
        "--port", type=parse_port, default=8123, help="port on 127.0.0.1 (default: %(default)s)"
    )
    parser.add_argument(
        "--config",
        type=Path,
        default=default_folder(),
        metavar="FOLDER",
        help="where the demo keeps its data: a new or empty folder, or an earlier demo's",
    )
    parser.add_argument(
        "--prepare",
        action="store_true",
        help="only install what the demo needs, so that it can start later without internet",
    )


def main(arguments: argparse.Namespace) -> int:
    """Run the demo until it is interrupted."""
    # As an exception, SIGTERM also ends an installer that is running.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if arguments.prepare:
        _install_requirements()
        return 0

    folder = DemoFolder(arguments.config.expanduser().absolute())
    require_free(arguments.port)
    with folder.claim():
        # Modules that are already imported may just have been replaced: start afresh if so.
        status = RESTART_EXIT_CODE if _install_requirements() else _serve(folder, arguments.port)
    if status == RESTART_EXIT_CODE:
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    return status


# Importing Home Assistant takes seconds, which help and refusals should not wait for.
def _install_requirements() -> bool:
    from .requirements import install_missing  # noqa: PLC0415

    return install_missing()


def _serve(folder: DemoFolder, port: int) -> int:
    from .server import serve  # noqa: PLC0415

    return serve(folder, port)
