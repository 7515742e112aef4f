"""Which devices can share a line, and at which settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, CONF_TYPE

from ..configuration import placement
from ..const import CONF_BAUDRATE, CONF_FRAMING, LineType
from ..devices import Model
from ..discovery.formats import FORMATS, usable_framings
from .errors import FormError


@dataclass(frozen=True, slots=True)
class Member:
    """A device on a line."""

    name: str
    model: Model
    address: int
    protocol: str | None

    @property
    def is_master(self) -> bool:
        """Whether it needs the line to itself."""
        return self.model.is_master(self.protocol)


def members(entry: ConfigEntry, but: str | None = None) -> list[Member]:
    """Return a line's devices, except the subentry that is being changed."""
    return [
        Member(subentry.title, *placement(subentry))
        for subentry in entry.subentries.values()
        if subentry.subentry_id != but
    ]


def check_company(member: Member, others: Iterable[Member]) -> None:
    """Refuse a device that cannot be on one wire with the others."""
    for other in others:
        if other.is_master:
            raise FormError("line_has_master", other=other.name)
        if member.is_master:
            raise FormError("master_needs_line", other=other.name)
        if other.address == member.address:
            raise FormError("address_taken", CONF_ADDRESS, other=other.name, address=other.address)


def check_link(member: Member, link: Mapping[str, Any]) -> None:
    """Refuse a kind of line, a baud rate or a framing that a device cannot have."""
    model = member.model
    if link[CONF_TYPE] == LineType.MODBUS and not model.standard_modbus:
        raise FormError("not_modbus", model=model.name)
    formats = FORMATS[model.key, member.protocol]
    for key, allowed in (
        (CONF_BAUDRATE, sorted(formats.baudrates)),
        (CONF_FRAMING, usable_framings(formats)),
    ):
        if key in link and link[key] not in allowed:
            raise FormError(
                f"wrong_{key}",
                model=model.name,
                value=link[key],
                allowed=", ".join(map(str, allowed)),
            )
