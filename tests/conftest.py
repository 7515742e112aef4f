"""Fixtures for a Home Assistant with lines on simulated wires, on the warped clock."""

import pytest
from hypothesis import HealthCheck, settings

from .clock import warp
from .rig import Rig

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
