"""The NHR-3800 on the wire."""

import struct
from datetime import UTC, datetime, timedelta
from typing import Literal

from ...encoding import bits, from_bcd
from ...plant import Plant, Unit
from ...timing import now
from ..device import Heard, Medium
from ..modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    ModbusSlave,
    RefusedError,
    two_words,
)
from . import registers as reg
from .relays import Relays

MOST_REGISTERS = 61
# The manual's own sample request, which reads across a hole.
SAMPLE_READ = (reg.THRESHOLDS, 0x20)
OVERFLOW = 0xFFFF_FFFF
FIRST_CLOCK = datetime(2026, 1, 1, tzinfo=UTC)


class Nhr3800(ModbusSlave):
    """Watches one unit. `settings` holds each stored value, whole, by its address."""

    addresses = range(1, 254)

    coil_9_readable = False
    as_in_the_examples = False
    """It has only the eight coils and the twelve live registers that the examples read."""
    """A read across the undefined coil is answered, not refused."""
    spare_bits = False
    """The state of coil 9, and of the bits that pad a reply."""
    fault_coil = 10
    coil_bytes_swapped = False
    relays_inverted = False
    has_function_04 = True
    longs: Literal["high_first", "low_first", "float"] = "high_first"
    scales = (100, 1, 100, 10)
    """Counts for one hertz, r/min, per cent and volt."""
    overflows_at_rest = False
    frequency_needs_pt = False
    """The frequency comes from the PT, and the speed from the toothed wheel."""
    false_speed: float | None = None
    """Per cent that the registers show, while the relays follow the unit."""
    highest_threshold = reg.LONG[-1]
    baud_rates: tuple[int, ...] = reg.BAUD_RATES
    transmitter_source: int | None = None
    """A code to show in place of the stored one."""
    texts = ("N3800", "SIM.1", "V1.00")
    text_registers = 5
    characters_per_register = 1
    clock_format: Literal["bcd", "binary", "unset"] = "bcd"

    _wire_baudrate = 9600
    _wire_framing = "8N1"

    def __init__(self, plant: Plant, address: int = 1, unit: Unit | None = None) -> None:
        self.unit = unit or plant.unit_1
        self._clock = (FIRST_CLOCK, 0.0)
        super().__init__(plant, address)

    def reset(self) -> None:
        self.settings = {address: register.default for address, register in reg.TABLE.items()}
        self.baudrate = None
        super().reset()
        self.fault = False

    def _restart(self) -> None:
        super()._restart()
        self._relays = Relays()
        self.relays = tuple(self._relays.states)
        self.peaks = (0, 0, 0, 0)
        self.pt_break = False

    def connect(self, medium: Medium) -> None:
        self._wire_baudrate = medium.baudrate
        self._wire_framing = medium.framing
        self.clock = FIRST_CLOCK
        self.tick(now())

    @property
    def clock(self) -> datetime:
        moment, set_at = self._clock
        return moment + timedelta(seconds=now() - set_at)

    @clock.setter
    def clock(self, moment: datetime) -> None:
        self._clock = (moment, now())

    @property
    def live(self) -> tuple[int, int, int, int]:
        """Frequency, speed, per cent and voltage, as in the registers."""
        rated, frequency = self.settings[reg.RATED_FREQUENCY], self.unit.measured_frequency
        if self.false_speed is not None:
            frequency = self.false_speed * rated / 100
        hertz, turns, percent, volts = self.scales
        return (
            round(hertz * (self.unit.pt_frequency if self.frequency_needs_pt else frequency)),
            round(turns * 60 * frequency / self.settings[reg.POLE_PAIRS]),
            round(percent * 100 * frequency / rated),
            round(volts * self.unit.pt_voltage),
        )

    def tick(self, time: float) -> None:
        live = self.live
        frequency, speed, percent, voltage = map(max, self.peaks, live, strict=True)
        self.peaks = (frequency, speed, percent, voltage)
        true_speed = 10_000 * self.unit.measured_frequency / self.settings[reg.RATED_FREQUENCY]
        self._relays.update(round(true_speed), time, self.settings)
        self.relays = tuple(self._relays.states)
        self.pt_break = self.unit.pt_blown and self.unit.frequency > 0

    def _serve(self, function: int, data: bytes, heard: Heard) -> bytes:
        match function:
            case 0x01:
                return self._read_coils(*two_words(data))
            case 0x03 | 0x04 if function == 0x03 or self.has_function_04:
                start, count = two_words(data)
                if function == 0x04 and start >= reg.CALIBRATION:
                    raise RefusedError(ILLEGAL_ADDRESS)
                values = self._read(start, count)
                return bytes([len(values)]) + values
            case 0x06:
                self._write(two_words(data, ILLEGAL_VALUE)[0], data[2:], heard)
                return data
            case 0x10 | 0x16:
                start, count = two_words(data[:4], ILLEGAL_VALUE)
                if len(data) != 5 + 2 * count or data[4] != 2 * count:
                    raise RefusedError(ILLEGAL_VALUE)
                self._write(start, data[5:], heard)
                return data[:4]
        raise RefusedError(ILLEGAL_FUNCTION)

    def _read_coils(self, start: int, count: int) -> bytes:
        relays = ((on and not self.measures_nothing) != self.relays_inverted for on in self.relays)
        coils = dict(enumerate((*relays, self.pt_break)))
        if self.coil_9_readable:
            coils[9] = self.spare_bits
        coils[self.fault_coil] = self.fault
        asked = range(start, start + count)
        if self.as_in_the_examples:
            coils = {coil: state for coil, state in coils.items() if coil < 8}
        if not asked or any(coil not in coils for coil in asked):
            raise RefusedError(ILLEGAL_ADDRESS)
        size = (count + 7) // 8
        states = bits(*(coils[coil] for coil in asked), *[self.spare_bits] * (8 * size - count))
        return bytes([size]) + states.to_bytes(size, "big" if self.coil_bytes_swapped else "little")

    def _read(self, start: int, count: int) -> bytes:
        if (start, count) == SAMPLE_READ:
            return self._read(start, 0x14).ljust(2 * count, b"\0")
        if start & 0xFF00 == reg.IDENTITY:
            return self._read_texts(start - reg.IDENTITY, count)
        addresses = reg.span(start, count) if count <= MOST_REGISTERS else None
        if not addresses or not all(reg.TABLE[address].readable for address in addresses):
            raise RefusedError(ILLEGAL_ADDRESS)
        if self.as_in_the_examples and start & 0xFF00 == reg.LIVE and start + count > reg.LIVE + 12:
            raise RefusedError(ILLEGAL_ADDRESS)
        values = self._values(start)
        return b"".join(self._encode(values[at], reg.TABLE[at].words) for at in addresses)

    def _read_texts(self, offset: int, count: int) -> bytes:
        encoding = "utf-16-be" if self.characters_per_register == 1 else "ascii"
        size = 2 * self.text_registers
        data = b"".join(text.encode(encoding).ljust(size, b"\0") for text in self.texts)
        if not count or 2 * (offset + count) > len(data):
            raise RefusedError(ILLEGAL_ADDRESS)
        return data[2 * offset :][: 2 * count]

    def _encode(self, value: int, words: int) -> bytes:
        if words == 2 and self.longs == "float":
            return struct.pack(">f", value)
        return self._in_order(value.to_bytes(2 * words))

    def _decode(self, data: bytes) -> int:
        if len(data) == 4 and self.longs == "float":
            value: float = struct.unpack(">f", data)[0]
            return round(value) if 0 <= value <= OVERFLOW else -1
        return int.from_bytes(self._in_order(data))

    def _in_order(self, data: bytes) -> bytes:
        return data[2:] + data[:2] if self.longs == "low_first" else data

    def _measurements(self) -> tuple[int, ...]:
        if self.measures_nothing:
            return (0,) * 8
        *speeds, voltage = self.live
        if self.overflows_at_rest and not any(speeds):
            speeds = [OVERFLOW] * 3
        return (*speeds, voltage, *self.peaks)

    def _clock_words(self) -> tuple[int, ...]:
        parts = (self.clock.year % 100, *self.clock.timetuple()[1:6])
        formats = {"bcd": bytes(int(f"{part}", 16) for part in parts), "binary": bytes(parts)}
        return struct.unpack(">3H", formats.get(self.clock_format, bytes(6)))

    def _values(self, address: int) -> dict[int, int]:
        """Return the block that holds an address."""
        if address & 0xFF00 == reg.LIVE:
            return {reg.LIVE + 2 * n: value for n, value in enumerate(self._measurements())}
        if address & 0xFF00 == reg.CLOCK:
            return dict(enumerate(self._clock_words(), reg.CLOCK))
        self.settings[reg.ADDRESS] = self.address
        if (baudrate := self.baudrate or self._wire_baudrate) in self.baud_rates:
            self.settings[reg.BAUD_RATE] = self.baud_rates.index(baudrate)
        if self.transmitter_source is not None:
            self.settings[reg.TRANSMITTER_SOURCE] = self.transmitter_source
        if (framing := self.present_framing or self._wire_framing) in reg.FRAMINGS:
            self.settings[reg.PARITY] = reg.FRAMINGS.index(framing)
        return self.settings

    def _write(self, start: int, data: bytes, heard: Heard) -> None:
        addresses = reg.span(start, len(data) // 2)
        if not addresses or heard.refuse:
            raise RefusedError(ILLEGAL_VALUE)
        written = {
            at: self._decode(data[2 * (at - start) :][: 2 * reg.TABLE[at].words])
            for at in addresses
        }
        if any(value not in reg.TABLE[at].accepts for at, value in written.items()):
            raise RefusedError(ILLEGAL_VALUE)
        if start & 0xFF00 == reg.CLOCK:
            words = self._values(start) | written
            self.clock = _moment(words, binary=self.clock_format == "binary")
            if self.clock_format == "unset":
                self.clock_format = "bcd"
        else:
            self._store(written)
        self._accept(f"write {start:04X}", heard.data)

    def _store(self, written: dict[int, int]) -> None:
        new = self.settings | written
        if new[reg.CURRENT_LOW] >= new[reg.CURRENT_HIGH] or new[reg.SPAN_LOW] >= new[reg.SPAN_HIGH]:
            raise RefusedError(ILLEGAL_VALUE)
        if any(new[reg.THRESHOLDS + 2 * n] > self.highest_threshold for n in range(8)):
            raise RefusedError(ILLEGAL_VALUE)
        if written.get(reg.BAUD_RATE, 0) >= len(self.baud_rates):
            raise RefusedError(ILLEGAL_VALUE)
        self.settings.update(written)
        self.address = written.get(reg.ADDRESS, self.address)
        if reg.BAUD_RATE in written:
            self.baudrate = self.baud_rates[written[reg.BAUD_RATE]]
        if reg.PARITY in written:
            self._written_framing = reg.FRAMINGS[written[reg.PARITY]]
        if written.get(reg.COMMAND) == reg.RESTORE_CALIBRATION:
            self.settings.update(
                {at: item.default for at, item in reg.TABLE.items() if at >= reg.CALIBRATION}
            )


def _moment(words: dict[int, int], *, binary: bool) -> datetime:
    data = b"".join(value.to_bytes(2) for value in words.values())
    if not binary and from_bcd(data) is None:
        raise RefusedError(ILLEGAL_VALUE)
    year, month, day, hour, minute, second = (b if binary else int(f"{b:x}") for b in data)
    try:
        return datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise RefusedError(ILLEGAL_VALUE) from None
