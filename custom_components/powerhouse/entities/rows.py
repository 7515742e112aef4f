"""The kinds of row that the tables are made of."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Final

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntityDescription,
)
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.number import NumberDeviceClass, NumberEntityDescription, NumberMode
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.const import (
    DEGREE,
    PERCENTAGE,
    REVOLUTIONS_PER_MINUTE,
    EntityCategory,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfFrequency,
    UnitOfTime,
)
from homeassistant.helpers.entity import EntityDescription

HZ: Final = UnitOfFrequency.HERTZ
VOLT: Final = UnitOfElectricPotential.VOLT
MILLIAMPERE: Final = UnitOfElectricCurrent.MILLIAMPERE
MILLISECOND: Final = UnitOfTime.MILLISECONDS
SECOND: Final = UnitOfTime.SECONDS
PERCENT: Final = PERCENTAGE
RPM: Final = REVOLUTIONS_PER_MINUTE
ANGLE: Final = DEGREE

_CLASSES: Final[dict[str | None, str]] = {
    HZ: "frequency",
    VOLT: "voltage",
    MILLIAMPERE: "current",
    MILLISECOND: "duration",
    SECOND: "duration",
}
# Each is just over the swing of a steady plant: ±0.02 Hz and ±1 V.
_DEADBANDS: Final[dict[str, float]] = {HZ: 0.045, VOLT: 2.05, PERCENT: 0.095, RPM: 1.5, ANGLE: 2}


@dataclass(frozen=True, kw_only=True)
class SensorRow(SensorEntityDescription):
    """A sensor, and how it keeps out of the recorder."""

    deadband: float | None = None
    """A smaller change may wait. With none, every change shows at once."""
    least_interval: float = 0.0
    per_channel: bool = False


@dataclass(frozen=True, kw_only=True)
class PrimaryRow(SensorRow):
    """A voltage on the far side of a PT. It exists once the PT's ratio is given."""

    secondary: str
    ratio: str
    rated: str | None = None
    """Where the device reports 100 V for rated: the key of the PT's real rated voltage."""


@dataclass(frozen=True, kw_only=True)
class Table:
    """One model's entities, beside those that every device has."""

    sensors: tuple[SensorRow, ...] = ()
    primaries: tuple[PrimaryRow, ...] = ()
    binary_sensors: tuple[BinarySensorEntityDescription, ...] = ()
    switches: tuple[SwitchEntityDescription, ...] = ()
    numbers: tuple[NumberEntityDescription, ...] = ()
    selects: tuple[SelectEntityDescription, ...] = ()
    buttons: tuple[ButtonEntityDescription, ...] = ()


def rare[T: EntityDescription](*rows: T) -> tuple[T, ...]:
    """Leave rows disabled until a user wants them."""
    return tuple(replace(row, entity_registry_enabled_default=False) for row in rows)


def parameter(key: str, unit: str | None = None, precision: int | None = None) -> SensorRow:
    """Return a sensor for something that is set at the panel."""
    return SensorRow(
        key=key,
        device_class=SensorDeviceClass(_CLASSES[unit]) if unit in _CLASSES else None,
        native_unit_of_measurement=unit,
        suggested_display_precision=precision,
        entity_category=EntityCategory.DIAGNOSTIC,
    )


def measurement(key: str, unit: str, precision: int) -> SensorRow:
    """Return a sensor for a live value."""
    return replace(
        parameter(key, unit, precision),
        entity_category=None,
        state_class=SensorStateClass.MEASUREMENT,
        deadband=_DEADBANDS[unit],
    )


def primary(key: str, secondary: str, ratio: str, rated: str | None = None) -> PrimaryRow:
    """Return a sensor for a primary voltage."""
    return PrimaryRow(
        key=key,
        device_class=SensorDeviceClass.VOLTAGE,
        native_unit_of_measurement=VOLT,
        suggested_display_precision=0,
        state_class=SensorStateClass.MEASUREMENT,
        deadband=_DEADBANDS[VOLT],
        secondary=secondary,
        ratio=ratio,
        rated=rated,
    )


def named(key: str, options: Iterable[str], *, diagnostic: bool = True) -> SensorRow:
    """Return a sensor with a few named states."""
    return SensorRow(
        key=key,
        device_class=SensorDeviceClass.ENUM,
        options=list(options),
        entity_category=EntityCategory.DIAGNOSTIC if diagnostic else None,
    )


def lamp(key: str, *, diagnostic: bool = False) -> BinarySensorEntityDescription:
    """Return a plain yes or no."""
    category = EntityCategory.DIAGNOSTIC if diagnostic else None
    return BinarySensorEntityDescription(key=key, entity_category=category)


def problem(key: str, *, diagnostic: bool = False) -> BinarySensorEntityDescription:
    """Return a yes that is bad news."""
    return replace(lamp(key, diagnostic=diagnostic), device_class=BinarySensorDeviceClass.PROBLEM)


def setting(key: str, unit: str | None = None) -> NumberEntityDescription:
    """Return a number. Its range and step are its command's."""
    return NumberEntityDescription(
        key=key,
        device_class=NumberDeviceClass(_CLASSES[unit]) if unit in _CLASSES else None,
        native_unit_of_measurement=unit,
        # A slider would send a value that the hand only passed through.
        mode=NumberMode.BOX,
        entity_category=EntityCategory.CONFIG,
    )


def toggle(key: str, *, config: bool = False) -> SwitchEntityDescription:
    """Return a switch."""
    return SwitchEntityDescription(
        key=key, entity_category=EntityCategory.CONFIG if config else None
    )


def choice(key: str, *, config: bool = True) -> SelectEntityDescription:
    """Return a select. Its options are its command's."""
    return SelectEntityDescription(
        key=key, entity_category=EntityCategory.CONFIG if config else None
    )


def push(key: str, *, config: bool = False) -> ButtonEntityDescription:
    """Return a button."""
    return ButtonEntityDescription(
        key=key, entity_category=EntityCategory.CONFIG if config else None
    )
