"""How a PTQ2000C judges the two sides of a channel."""

from ...plant import DEAD_VOLTAGE, Bay, Plant
from .state import Channel, Fault, Mode, RunState, Settings, Status

SAME_FREQUENCY_WITHIN = 0.01
UNDERVOLTAGE = 80.0


def limits(settings: Settings, channel: Channel) -> tuple[float, float]:
    """Return the slip and the voltage difference that a channel allows."""
    if channel.mode is Mode.GENERATOR:
        return settings.slip_limit, settings.voltage_limit
    slip = settings.line_slip_limit if channel.mode is Mode.LINE_WITH_SLIP else 0.0
    return slip, settings.line_voltage_limit


def measure(
    plant: Plant, bay: Bay, channel: Channel, settings: Settings, power_angle: int, faults: Fault
) -> RunState:
    """Take the readings and compare them with the limits."""
    incoming = 100 * bay.pt_voltage / channel.incoming_rated
    system = 100 * plant.grid.pt_voltage / channel.system_rated
    faults |= _incoming_faults(bay.frequency, incoming, settings)
    faults |= _system_faults(plant.grid.frequency, system, settings)
    live = not faults & (Fault.INCOMING_PT | Fault.SYSTEM_PT)
    slip = plant.slip(bay) if live else 0.0
    angle = plant.angle(bay) if live else 0.0
    slip_limit, voltage_limit = limits(settings, channel)
    same_frequency = (
        live and channel.mode is not Mode.GENERATOR and abs(slip) < SAME_FREQUENCY_WITHIN
    )
    return RunState(
        incoming_frequency=bay.pt_frequency,
        system_frequency=plant.grid.pt_frequency,
        incoming_voltage=incoming,
        system_voltage=system,
        angle=angle,
        lead_angle=-360 * slip * channel.lead_time,
        frequency_relation=0 if same_frequency else _relation(slip, slip_limit),
        voltage_relation=_relation(incoming - system, voltage_limit) if live else 0,
        same_frequency=same_frequency,
        angle_beyond=same_frequency and abs(angle) > power_angle,
        faults=faults,
        blocked=bool(faults) and not (faults == Fault.SYSTEM_PT and settings.no_voltage_close),
    )


def condition(state: RunState, mode: Mode) -> Status:
    """Return the short status that describes a running channel."""
    if state.blocked:
        return Status.FAULT
    if mode is Mode.GENERATOR:
        return Status.NORMAL
    if state.frequency_relation:
        return Status.BOTH_BEYOND if state.voltage_relation else Status.FREQUENCY_BEYOND
    if state.voltage_relation:
        return Status.VOLTAGE_BEYOND
    if state.angle_beyond:
        return Status.ANGLE_BEYOND
    return Status.SAME_FREQUENCY if state.same_frequency else Status.NORMAL


def _relation(difference: float, limit: float) -> int:
    return 0 if abs(difference) <= limit + 1e-9 else 1 if difference > 0 else -1


def _incoming_faults(frequency: float, voltage: float, settings: Settings) -> Fault:
    if voltage < DEAD_VOLTAGE:
        return Fault.INCOMING_PT
    return Fault(
        Fault.INCOMING_FREQUENCY * (abs(frequency - 50) > 4)
        | Fault.INCOMING_OVERVOLTAGE * (voltage > settings.overvoltage)
    )


def _system_faults(frequency: float, voltage: float, settings: Settings) -> Fault:
    if voltage < DEAD_VOLTAGE:
        return Fault.SYSTEM_PT
    return Fault(
        Fault.SYSTEM_FREQUENCY * (abs(frequency - 50) > 1.5)
        | Fault.SYSTEM_UNDERVOLTAGE * (voltage < UNDERVOLTAGE)
        | Fault.SYSTEM_OVERVOLTAGE * (voltage > settings.overvoltage)
    )
