"""The one way to raise a repair, which keeps names and other text as text.

The frontend shows a title as plain text, and renders a description as Markdown. It fills both from
the same placeholders, so a placeholder belongs to only one of them.
"""

from collections.abc import Collection, Mapping
from typing import Final

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .markdown import as_code, as_text

IN_TITLES: Final = frozenset({"name", "line"})
IN_CODE: Final = frozenset({"path"})
"""Those that a description puts between backticks."""


def about_device(name: str) -> dict[str, str]:
    """Return a device's name for a title and for a description."""
    return {"name": name, "device": name}


def _shown(values: Mapping[str, object]) -> dict[str, str]:
    return {
        key: (str if key in IN_TITLES else as_code if key in IN_CODE else as_text)(str(value))
        for key, value in values.items()
    }


@callback
def async_raise_issue(  # noqa: PLR0913
    hass: HomeAssistant,
    issue_id: str,
    key: str,
    values: Mapping[str, object],
    *,
    severity: ir.IssueSeverity = ir.IssueSeverity.WARNING,
    data: Mapping[str, str] | None = None,
    is_fixable: bool = False,
    is_persistent: bool = False,
) -> None:
    """Raise or renew a repair. Give the values as they are, not escaped."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data=dict(data) if data else None,
        is_fixable=is_fixable,
        is_persistent=is_persistent,
        severity=severity,
        translation_key=key,
        translation_placeholders=_shown(values),
    )


@callback
def async_keep_issues(
    hass: HomeAssistant, prefixes: tuple[str, ...], kept: Collection[str]
) -> None:
    """Delete the repairs whose ids begin so, apart from those that are kept."""
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(prefixes) and issue_id not in kept:
            ir.async_delete_issue(hass, DOMAIN, issue_id)


@callback
def async_rename_in_issues(hass: HomeAssistant, owner_id: str, values: Mapping[str, str]) -> None:
    """Put a new name into the repairs of a device or a line. Their ids end with its id."""
    for (domain, issue_id), issue in list(ir.async_get(hass).issues.items()):
        old = issue.translation_placeholders or {}
        new = {key: text for key, text in _shown(values).items() if key in old}
        if domain == DOMAIN and issue_id.endswith(owner_id) and issue.active and new:
            ir.async_create_issue(
                hass,
                DOMAIN,
                issue_id,
                data=issue.data,
                is_fixable=bool(issue.is_fixable),
                is_persistent=issue.is_persistent,
                severity=issue.severity or ir.IssueSeverity.WARNING,
                translation_key=issue.translation_key or issue_id,
                translation_placeholders=old | new,
            )
