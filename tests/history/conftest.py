import pytest
from homeassistant.setup import async_setup_component

from custom_components.powerhouse.const import DOMAIN

from .support import Site


@pytest.fixture
async def start(hass, enable_custom_integrations, tmp_path):
    hass.config.config_dir = str(tmp_path)
    await hass.config.async_set_time_zone("Asia/Shanghai")

    async def start():
        assert await async_setup_component(hass, DOMAIN, {})
        site = Site(hass)
        await site.journal.flush()
        return site

    return start


@pytest.fixture
async def site(start):
    """One line with the devices `north` and `south`."""
    site = await start()
    site.line = site.add_line("north", "south")
    return site
