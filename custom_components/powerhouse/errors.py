"""The one place where the station's errors become Home Assistant's."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .station.commands import CommandError, Outcome


@contextmanager
def translated() -> Iterator[None]:
    """Raise a command's error in the user's language."""
    try:
        yield
    except CommandError as error:
        kind = ServiceValidationError if error.outcome is Outcome.REFUSED else HomeAssistantError
        raise kind(
            translation_domain=DOMAIN,
            translation_key=str(error.cause),
            translation_placeholders={
                key: "—" if value is None else str(value) for key, value in error.values.items()
            },
        ) from error
