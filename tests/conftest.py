"""Fixtures for a Home Assistant with lines on simulated wires, on the warped clock."""

import gc
import logging

import pytest
from hypothesis import HealthCheck, settings

from custom_components.powerhouse.bus import opening

from .clock import warp
from .rig import Rig
from .wall_clock import WallClock

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Save a quarter of the time. `--verbose` and the `caplog` fixture still get every record."""
    if config.getoption("verbose") <= 0:
        logging.getLogger().setLevel(logging.WARNING)
    gc.set_threshold(50_000, 50, 100)


@pytest.fixture(autouse=True)
def forget_closed_connections():
    """The system can give a test the port of an earlier one, and its line would connect later."""
    opening._closed_at.clear()


@pytest.fixture
def wall(monkeypatch):
    return WallClock(monkeypatch)


@pytest.fixture
async def rig(hass, tmp_path, socket_enabled, enable_custom_integrations):
    hass.config.config_dir = str(tmp_path)
    # Debug mode records a stack for every callback, and a line makes thousands.
    hass.loop.set_debug(False)
    with warp(hass.loop):
        rig = Rig(hass)
        try:
            yield rig
        finally:
            await rig.close()
