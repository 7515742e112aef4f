"""Choose a subcommand and run it."""

import argparse
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from .errors import CommandError

# Each module has `add_arguments(parser)` and `main(arguments)`.
COMMANDS = {
    "demo": (".demo", "run Home Assistant on this computer with a simulated station"),
    "replay": (".replay", "show what the drivers read in a capture or a diagnostics file"),
    "simulate": ("..simulator.command", "serve the simulated devices to any client"),
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse a command line, importing only the subcommand that it names."""
    parser = argparse.ArgumentParser(
        prog="powerhouse", description="Try Powerhouse without any hardware."
    )
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = import_module(module_name, __package__)
            module.add_arguments(subparser)
            subparser.set_defaults(main=module.main)
    return parser.parse_args(argv)


def run(arguments: argparse.Namespace) -> int:
    """Run the parsed subcommand and return its exit status."""
    main: Callable[[argparse.Namespace], int] = arguments.main
    try:
        return main(arguments)
    except CommandError as error:
        print(f"powerhouse: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
