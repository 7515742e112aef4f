import asyncio
import logging

import pytest

from tests.clock import warp


@pytest.fixture
async def warped(socket_enabled, caplog):
    """Run on virtual time, and fail if anything logs an exception that it has swallowed."""
    loop = asyncio.get_running_loop()
    # Debug mode records a stack for every callback, and a line makes thousands.
    loop.set_debug(False)
    with warp(loop):
        yield loop
    assert not [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
