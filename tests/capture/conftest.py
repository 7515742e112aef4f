from tests.bus.conftest import warped  # noqa: F401
