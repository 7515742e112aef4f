import pytest

from .dialog import Desk


@pytest.fixture
def desk(rig):
    return Desk(rig)
