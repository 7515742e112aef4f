"""The three data records, as the PTQ2000C sends them and as the PTX-1R recasts them."""

import struct

from ...encoding import bits, sign_and_magnitude, word
from .controller import Ptq2000c
from .measuring import limits
from .state import Channel, Fault, Mode, Order, RunState, Status

BAUD_RATES = (1200, 2400, 4800, 9600)
FINE_STEP, COARSE_STEP = 0.018, 0.1
FLAG_BYTES = (0x01, 0x01, 0xFF)
"""How the converter writes yes, plus and minus."""


def counted(device: Ptq2000c, request: Order, record: bytes) -> bytes:
    """Put the count before a record, which is filler while the device starts."""
    if device.sends_filler and not device.filler_in_run_state_only:
        record = bytes([device.filler]) * len(record)
    if request is Order.RUN_STATE:
        record += device.padding
    return bytes([len(record) + device.counts_itself]) + record


def direct_record(
    device: Ptq2000c, request: Order, baudrate: int, reserved_bits: int, *, fault_with_states: bool
) -> bytes:
    """Lay out a record of protocol I."""
    settings = device.settings
    if request is Order.SYSTEM_PARAMETERS:
        setup = (
            reserved_bits
            | BAUD_RATES.index(baudrate)
            | 4
            * bits(
                settings.manual_close,
                settings.needs_approval,
                device.multi_channel,
                settings.no_voltage_close,
            )
        )
        first = _channel_bits(device, device.channels[0])
        return bytes([_disabled(device), setup, first, *_system_values(device)])
    if request is Order.CHANNEL_PARAMETERS:
        setup = _channel_bits(device, device.channel)
        return bytes([_disabled(device), _selected(device), setup, *_channel_values(device)])
    state = device.sent_state
    words = _words(device, state, COARSE_STEP if device.other_angle_step else FINE_STEP)
    work_state = _work_state(device, state, fault_with_states=fault_with_states)
    return struct.pack(
        ">6H2B" if device.words_swapped else "<6H2B", *words, work_state, state.faults
    )


def converted_record(
    device: Ptq2000c, request: Order, baudrate: int, flag_bytes: tuple[int, int, int]
) -> bytes:
    """Lay out a record of protocol II."""
    settings, (yes, plus, minus) = device.settings, flag_bytes
    order = "<" if device.words_swapped else ">"

    def signed(value: int) -> int:
        return plus if value > 0 else minus if value < 0 else 0

    if request is Order.SYSTEM_PARAMETERS:
        first = device.channels[0]
        return bytes(
            [
                _disabled(device),
                yes * device.multi_channel,
                yes * settings.no_voltage_close,
                yes * settings.manual_close,
                yes * (settings.needs_approval and not settings.manual_close),
                yes * (not settings.trim_frequency),
                yes * (not settings.trim_voltage),
                settings.digital_voltage * (0x10 if settings.counted_voltage else 0x01),
                *struct.pack(f"{order}H", baudrate),
                first.mode.value,
                signed(first.shift),
                *_system_values(device),
            ]
        )
    if request is Order.CHANNEL_PARAMETERS:
        channel = device.channel
        head = [_disabled(device), _selected(device), channel.mode.value, signed(channel.shift)]
        return bytes([*head, *_channel_values(device)])
    state = device.sent_state
    faults = state.faults
    return struct.pack(
        f"{order}6H13B",
        *_words(device, state, FINE_STEP if device.other_angle_step else COARSE_STEP),
        signed((device.result is Status.CLOSED) - (device.result is Status.FAILED)),
        yes * state.blocked,
        signed(state.frequency_relation),
        yes * state.same_frequency,
        yes * state.angle_beyond,
        signed(state.voltage_relation),
        yes * (Fault.INCOMING_PT in faults),
        yes * (Fault.SYSTEM_PT in faults),
        yes * (Fault.SELECTOR in faults),
        yes * (Fault.SYSTEM_FREQUENCY in faults),
        signed((Fault.SYSTEM_OVERVOLTAGE in faults) - (Fault.SYSTEM_UNDERVOLTAGE in faults)),
        yes * (Fault.INCOMING_FREQUENCY in faults),
        yes * (Fault.INCOMING_OVERVOLTAGE in faults),
    )


def _selected(device: Ptq2000c) -> int:
    return device.selected + device.first_channel


def _power_angle(device: Ptq2000c) -> int:
    return device.power_angle if device.shows_power_angle else device.settings.power_angle


def _disabled(device: Ptq2000c) -> int:
    return bits(*(channel.bay is None for channel in device.channels))


def _channel_bits(device: Ptq2000c, channel: Channel) -> int:
    settings = device.settings
    return bits(
        settings.counted_voltage,
        settings.digital_voltage,
        not settings.trim_voltage,
        not settings.trim_frequency,
        channel.mode is Mode.LINE_WITH_SLIP,
        channel.shift > 0,
        channel.shift != 0,
        channel.mode is not Mode.GENERATOR,
    )


def _system_values(device: Ptq2000c) -> list[int]:
    settings = device.settings
    return [
        round(100 * settings.slip_limit),
        round(10 * settings.voltage_limit),
        round(10 * settings.angle_limit),
        round(100 * settings.line_slip_limit),
        round(10 * settings.line_voltage_limit),
        _power_angle(device),
        round(100 * settings.speed_pulse),
        round(100 * settings.close_pulse),
        settings.voltage_factor,
        round(100 * settings.voltage_pulse),
        round(100 * settings.voltage_step_pulse),
        settings.overvoltage,
    ]


def _channel_values(device: Ptq2000c) -> list[int]:
    channel = device.channel
    slip_limit, voltage_limit = limits(device.settings, channel)
    return [
        device.lead_time_byte or round(100 * channel.lead_time),
        channel.incoming_rated,
        channel.system_rated,
        round(100 * slip_limit),
        round(10 * voltage_limit),
        _power_angle(device) if channel.mode is Mode.LINE else 0,
    ]


def _words(device: Ptq2000c, state: RunState, angle_step: float) -> list[int]:
    def angle(degrees: float) -> int:
        if device.twos_complement:
            return min(max(round(degrees / angle_step), -0x8000), 0x7FFF) & 0xFFFF
        return sign_and_magnitude(degrees / angle_step)

    order = -1 if device.system_first else 1
    return [
        *(word(100 * each) for each in (state.incoming_frequency, state.system_frequency)[::order]),
        *(word(10 * each) for each in (state.incoming_voltage, state.system_voltage)[::order]),
        angle(-state.angle if device.angle_reversed else state.angle),
        angle(state.lead_angle),
    ]


def _work_state(device: Ptq2000c, state: RunState, *, fault_with_states: bool) -> int:
    if device.result:
        return 0x8F if device.result is Status.CLOSED else 0xF8
    if state.blocked and not fault_with_states:
        return 0x40
    nibble = {0: 0, 1: 1, -1: 2}
    low = nibble[state.frequency_relation] | 3 * state.same_frequency | 4 * state.angle_beyond
    return 0x40 * state.blocked | nibble[state.voltage_relation] << 4 | low
