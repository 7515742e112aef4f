"""Which devices a simulated line has."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .models import Y702, Device, Dzzb5Modbus, Dzzb5Vendor, Nhr3800, PtqAscii, PtqDirect, PtqRtu
from .plant import Plant
from .variants import VARIANTS

type UnitDevice = Dzzb5Vendor | Dzzb5Modbus | Nhr3800 | PtqRtu | PtqAscii | PtqDirect

# Each model's first protocol is its default.
MODELS: dict[str, dict[str | None, type[UnitDevice | Y702]]] = {
    "dzzb5": {"vendor": Dzzb5Vendor, "modbus": Dzzb5Modbus},
    "ptq2000c": {"rtu": PtqRtu, "ascii": PtqAscii, "direct": PtqDirect},
    "nhr3800": {None: Nhr3800},
    "y702": {None: Y702},
}


@dataclass(frozen=True)
class Entry:
    """One device. `unit` is 1 or 2; `options` are attributes to set on the device."""

    key: str
    model: str
    address: int
    protocol: str | None = None
    unit: int | None = None
    options: Mapping[str, object] = field(default_factory=dict, hash=False)
    variants: tuple[str, ...] = ()


ROSTER = (
    Entry("unit_1_synchronizer", "dzzb5", 100, "vendor", unit=1),
    Entry("unit_1_speed", "nhr3800", 2, unit=1),
    Entry("unit_2_synchronizer", "ptq2000c", 4, "rtu", unit=2),
    Entry("unit_2_speed", "nhr3800", 3, unit=2),
    Entry("transfer_switch", "y702", 1),
)


def variant_options(entry: Entry, protocol: str | None) -> dict[str, object]:
    """Return the attributes that an entry's variants set, or raise `ValueError`."""
    options: dict[str, object] = {}
    for name in entry.variants:
        if (variant := VARIANTS[entry.model].get(name)) is None:
            known = ", ".join(VARIANTS[entry.model]) or "none"
            raise ValueError(f"{entry.model} has no variant {name!r}; it has {known}")
        if variant.protocols and protocol not in variant.protocols:
            needed = " or ".join(variant.protocols)
            raise ValueError(
                f"the {entry.model} variant {name!r} needs the protocol {needed}, not {protocol}"
            )
        options |= variant.options
    return options


def build(plant: Plant, roster: Iterable[Entry]) -> dict[str, Device]:
    """Make the devices. Each transfer switch after the first gets a switchboard of its own."""
    devices: dict[str, Device] = {}
    for entry in roster:
        protocols = MODELS.get(entry.model, {})
        protocol = entry.protocol or next(iter(protocols), None)
        kind = protocols.get(protocol)
        if kind is None:
            raise ValueError(f"no model {entry.model!r} with protocol {entry.protocol!r}")
        device: Device
        if issubclass(kind, Y702):
            taken = any(isinstance(other, Y702) for other in devices.values())
            device = kind(plant, entry.address, plant.add_service() if taken else None)
        else:
            device = kind(plant, entry.address, plant.units[entry.unit - 1] if entry.unit else None)
        for name, value in {**variant_options(entry, protocol), **entry.options}.items():
            if not hasattr(device, name):
                raise ValueError(f"{entry.key} has no option {name!r}")
            setattr(device, name, value)
        devices[entry.key] = device
    return devices
