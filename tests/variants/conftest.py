from tests.station.commands.conftest import yard  # noqa: F401
