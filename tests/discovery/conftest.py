import pytest


@pytest.fixture(autouse=True)
def _sockets(socket_enabled):
    """The scan reaches the simulator over loopback."""
