"""What can go wrong on a line."""

from enum import StrEnum

from .urls import hide_secrets


class LinkCause(StrEnum):
    """Why a port or gateway cannot be used."""

    PORT_MISSING = "port_missing"
    PORT_BUSY = "port_busy"
    PORT_DENIED = "port_denied"
    UNKNOWN_HOST = "unknown_host"
    CONNECTION_REFUSED = "connection_refused"
    CONNECTION_CLOSED = "connection_closed"
    UNREACHABLE = "unreachable"
    BAD_URL = "bad_url"
    CANNOT_OPEN = "cannot_open"
    MISSING_NAME = "missing_name"
    """The installed version of a library lacks something that this kind of line needs."""
    INTERNAL_ERROR = "internal_error"


class LinkError(Exception):
    """The link cannot be opened."""

    def __init__(self, cause: LinkCause, detail: str) -> None:
        """Keep the cause, and the operating system's words for it."""
        self.cause = cause
        self.detail = hide_secrets(detail)
        super().__init__(f"{cause}: {self.detail}")


class Unsent(StrEnum):
    """Why a frame stayed with us."""

    LINK_DOWN = "link_down"
    TOO_LATE = "too_late"
    WITHDRAWN = "withdrawn"


class NotSentError(Exception):
    """No byte of the frame left, and none ever will."""

    def __init__(self, reason: Unsent) -> None:
        """Keep the reason."""
        super().__init__(reason)
        self.reason = reason


class NoReplyError(Exception):
    """The frame left, and no sound reply came in time."""

    def __init__(self, *, heard: bool = False) -> None:
        """Keep whether the device was heard, with a reply that may be an earlier request's."""
        super().__init__()
        self.heard = heard
