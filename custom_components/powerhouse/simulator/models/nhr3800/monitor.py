"""The NHR-3800 on the wire."""

from datetime import UTC, datetime, timedelta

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
FIRST_CLOCK = datetime(2026, 1, 1, tzinfo=UTC)


class Nhr3800(ModbusSlave):
    """Watches one unit. `settings` holds each stored value, whole, by its address."""

    addresses = range(1, 254)

    coil_9_readable = False
    """A read across the undefined coil is answered, not refused."""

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
        frequency = self.unit.measured_frequency
        return (
            round(100 * frequency),
            round(60 * frequency / self.settings[reg.POLE_PAIRS]),
            round(10_000 * frequency / self.settings[reg.RATED_FREQUENCY]),
            round(10 * self.unit.pt_voltage),
        )

    def tick(self, time: float) -> None:
        live = self.live
        frequency, speed, percent, voltage = map(max, self.peaks, live, strict=True)
        self.peaks = (frequency, speed, percent, voltage)
        self._relays.update(live[2], time, self.settings)
        self.relays = tuple(self._relays.states)
        self.pt_break = self.unit.pt_blown and self.unit.frequency > 0

    def _serve(self, function: int, data: bytes, heard: Heard) -> bytes:
        match function:
            case 0x01:
                return self._read_coils(*two_words(data))
            case 0x03 | 0x04:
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
        coils = (*self.relays, self.pt_break, False, self.fault)
        end = start + count
        if not count or end > len(coils) or (start <= 9 < end and not self.coil_9_readable):
            raise RefusedError(ILLEGAL_ADDRESS)
        size = (count + 7) // 8
        return bytes([size]) + bits(*coils[start:end]).to_bytes(size, "little")

    def _read(self, start: int, count: int) -> bytes:
        if (start, count) == SAMPLE_READ:
            return self._read(start, 0x14).ljust(2 * count, b"\0")
        addresses = reg.span(start, count) if count <= MOST_REGISTERS else None
        if not addresses or not all(reg.TABLE[address].readable for address in addresses):
            raise RefusedError(ILLEGAL_ADDRESS)
        values = self._values(start)
        return b"".join(values[at].to_bytes(2 * reg.TABLE[at].words) for at in addresses)

    def _values(self, address: int) -> dict[int, int]:
        """Return the block that holds an address."""
        if address & 0xFF00 == reg.LIVE:
            return {reg.LIVE + 2 * n: value for n, value in enumerate((*self.live, *self.peaks))}
        if address & 0xFF00 == reg.CLOCK:
            pairs = self.clock.strftime("%y%m %d%H %M%S").split()
            return {reg.CLOCK + n: int(pair, 16) for n, pair in enumerate(pairs)}
        self.settings[reg.ADDRESS] = self.address
        if (baudrate := self.baudrate or self._wire_baudrate) in reg.BAUD_RATES:
            self.settings[reg.BAUD_RATE] = reg.BAUD_RATES.index(baudrate)
        if (framing := self.present_framing or self._wire_framing) in reg.FRAMINGS:
            self.settings[reg.PARITY] = reg.FRAMINGS.index(framing)
        return self.settings

    def _write(self, start: int, data: bytes, heard: Heard) -> None:
        addresses = reg.span(start, len(data) // 2)
        if not addresses or heard.refuse:
            raise RefusedError(ILLEGAL_VALUE)
        written = {
            at: int.from_bytes(data[2 * (at - start) :][: 2 * reg.TABLE[at].words])
            for at in addresses
        }
        if any(value not in reg.TABLE[at].accepts for at, value in written.items()):
            raise RefusedError(ILLEGAL_VALUE)
        if start & 0xFF00 == reg.CLOCK:
            self.clock = _moment(self._values(start) | written)
        else:
            self._store(written)
        self._accept(f"write {start:04X}", heard.data)

    def _store(self, written: dict[int, int]) -> None:
        new = self.settings | written
        if new[reg.CURRENT_LOW] >= new[reg.CURRENT_HIGH] or new[reg.SPAN_LOW] >= new[reg.SPAN_HIGH]:
            raise RefusedError(ILLEGAL_VALUE)
        self.settings.update(written)
        self.address = written.get(reg.ADDRESS, self.address)
        if reg.BAUD_RATE in written:
            self.baudrate = reg.BAUD_RATES[written[reg.BAUD_RATE]]
        if reg.PARITY in written:
            self._written_framing = reg.FRAMINGS[written[reg.PARITY]]
        if written.get(reg.COMMAND) == reg.RESTORE_CALIBRATION:
            self.settings.update(
                {at: item.default for at, item in reg.TABLE.items() if at >= reg.CALIBRATION}
            )


def _moment(words: dict[int, int]) -> datetime:
    data = b"".join(value.to_bytes(2) for value in words.values())
    if from_bcd(data) is None:
        raise RefusedError(ILLEGAL_VALUE)
    year, month, day, hour, minute, second = (int(f"{byte:x}") for byte in data)
    try:
        return datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise RefusedError(ILLEGAL_VALUE) from None
