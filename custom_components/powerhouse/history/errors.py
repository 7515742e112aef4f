"""The journal's errors, translated."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..const import DOMAIN
from ..station.journal import JournalError


def refusal(key: str, **values: object) -> ServiceValidationError:
    """Return the error for a request that makes no sense."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={name: str(value)[:80] for name, value in values.items()},
    )


@contextmanager
def journal_errors() -> Iterator[None]:
    """Turn the journal's failures into Home Assistant's."""
    try:
        yield
    except JournalError as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="records_unavailable",
            translation_placeholders={"detail": str(error)},
        ) from error
