"""Home Assistant makes `import voluptuous` give probatio; this tells mypy so."""

from probatio import *  # noqa: F403
