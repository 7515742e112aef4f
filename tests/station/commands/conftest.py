import asyncio

import pytest

from tests.clock import warp

from .support import open_yard


@pytest.fixture
async def yard(tmp_path, socket_enabled):
    asyncio.get_running_loop().set_debug(False)
    with warp():
        async with open_yard(tmp_path) as yard:
            yield yard
