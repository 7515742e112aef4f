"""The three data records, as the PTQ2000C sends them and as the PTX-1R recasts them."""

import struct

from ...encoding import bits, sign_and_magnitude, word
from .controller import Ptq2000c
from .measuring import limits
from .state import Channel, Fault, Mode, Order, RunState, Status

BAUD_RATES = (1200, 2400, 4800, 9600)
PLUS, MINUS = 0x01, 0xFF


def direct_record(device: Ptq2000c, request: Order, baudrate: int) -> bytes:
    """Lay out a record of protocol I."""
    settings = device.settings
    if request is Order.SYSTEM_PARAMETERS:
        setup = BAUD_RATES.index(baudrate) | 4 * bits(
            settings.manual_close,
            settings.needs_approval,
            settings.multi_channel,
            settings.no_voltage_close,
        )
        first = _channel_bits(device, device.channels[0])
        return bytes([_disabled(device), setup, first, *_system_values(device)])
    if request is Order.CHANNEL_PARAMETERS:
        setup = _channel_bits(device, device.channel)
        return bytes([_disabled(device), device.selected, setup, *_channel_values(device)])
    state = device.state
    return struct.pack("<6H2B", *_words(state, 0.018), _work_state(device, state), state.faults)


def converted_record(device: Ptq2000c, request: Order, baudrate: int) -> bytes:
    """Lay out a record of protocol II."""
    settings = device.settings
    if request is Order.SYSTEM_PARAMETERS:
        first = device.channels[0]
        return bytes(
            [
                _disabled(device),
                settings.multi_channel,
                settings.no_voltage_close,
                settings.manual_close,
                settings.needs_approval and not settings.manual_close,
                not settings.trim_frequency,
                not settings.trim_voltage,
                settings.digital_voltage * (0x10 if settings.counted_voltage else 0x01),
                *baudrate.to_bytes(2),
                first.mode.value,
                _signed(first.shift),
                *_system_values(device),
            ]
        )
    if request is Order.CHANNEL_PARAMETERS:
        channel = device.channel
        head = [_disabled(device), device.selected, channel.mode.value, _signed(channel.shift)]
        return bytes([*head, *_channel_values(device)])
    state = device.state
    faults = state.faults
    return struct.pack(
        ">6H13B",
        *_words(state, 0.1),
        _signed((device.result is Status.CLOSED) - (device.result is Status.FAILED)),
        state.blocked,
        _signed(state.frequency_relation),
        state.same_frequency,
        state.angle_beyond,
        _signed(state.voltage_relation),
        Fault.INCOMING_PT in faults,
        Fault.SYSTEM_PT in faults,
        Fault.SELECTOR in faults,
        Fault.SYSTEM_FREQUENCY in faults,
        _signed((Fault.SYSTEM_OVERVOLTAGE in faults) - (Fault.SYSTEM_UNDERVOLTAGE in faults)),
        Fault.INCOMING_FREQUENCY in faults,
        Fault.INCOMING_OVERVOLTAGE in faults,
    )


def _signed(value: int) -> int:
    return PLUS if value > 0 else MINUS if value < 0 else 0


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
        device.power_angle,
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
        round(100 * channel.lead_time),
        channel.incoming_rated,
        channel.system_rated,
        round(100 * slip_limit),
        round(10 * voltage_limit),
        device.power_angle if channel.mode is Mode.LINE else 0,
    ]


def _words(state: RunState, angle_step: float) -> list[int]:
    return [
        word(100 * state.incoming_frequency),
        word(100 * state.system_frequency),
        word(10 * state.incoming_voltage),
        word(10 * state.system_voltage),
        sign_and_magnitude(state.angle / angle_step),
        sign_and_magnitude(state.lead_angle / angle_step),
    ]


def _work_state(device: Ptq2000c, state: RunState) -> int:
    if device.result:
        return 0x8F if device.result is Status.CLOSED else 0xF8
    if state.blocked:
        return 0x40
    nibble = {0: 0, 1: 1, -1: 2}
    low = nibble[state.frequency_relation] | 3 * state.same_frequency | 4 * state.angle_beyond
    return nibble[state.voltage_relation] << 4 | low
