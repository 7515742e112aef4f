"""Start the `powerhouse` command without running the integration's `__init__`.

That module needs packages which the demo has yet to install and the simulator never needs.
The wheel therefore carries this file outside the integration, as its entry point.
"""

import sys
from collections.abc import Generator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec

PACKAGE = "custom_components.powerhouse"


@contextmanager
def _hollow_package() -> Generator[None]:
    """Let submodules be imported, and leave the package itself for Home Assistant to load."""
    if (spec := find_spec(PACKAGE)) is None:
        raise SystemExit(f"powerhouse: {PACKAGE} is not on Python's path")
    sys.modules[PACKAGE] = module_from_spec(spec)
    try:
        yield
    finally:
        del sys.modules[PACKAGE]


def main() -> int:
    """Run the command line and return its exit status."""
    with _hollow_package():
        from custom_components.powerhouse.cli.main import parse, run  # noqa: PLC0415

        arguments = parse(sys.argv[1:])
    return run(arguments)


if __name__ == "__main__":
    sys.exit(main())
