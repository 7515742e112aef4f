from tests.bus.conftest import warped

__all__ = ["warped"]
