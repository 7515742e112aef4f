import pytest

from .support import opened


@pytest.fixture
def path(tmp_path):
    return tmp_path / "水电站 #1?" / "journal.db"


@pytest.fixture
async def start(path):
    """Open journals, by default at `path`, and close them after the test."""
    journals = []

    async def start(where=path):
        journals.append(await opened(where))
        return journals[-1]

    yield start
    for journal in journals:
        await journal.close()


@pytest.fixture
async def journal(start):
    return await start()
