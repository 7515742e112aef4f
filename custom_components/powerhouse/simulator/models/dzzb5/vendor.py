"""The DZZB-5's protocol I: a doubled address, two function bytes, its own checksum."""

from collections.abc import Callable
from functools import partial

from ...encoding import from_bcd, to_bcd, with_vendor_check
from ..device import Heard
from .synchronizer import LEAD_TIME, SLIP_LIMIT, VOLTAGE_LIMIT, Dzzb5

FLAGS = {0x01: "in_service", 0x02: "auto_frequency", 0x03: "auto_voltage"}
SETTINGS = {0x10: LEAD_TIME, 0x11: SLIP_LIMIT, 0x12: VOLTAGE_LIMIT}


class Dzzb5Vendor(Dzzb5):
    """Says nothing to a request that it cannot carry out."""

    blind_to_bit_0 = True

    padding = 0x00
    binary_values = False
    low_byte_first = False
    only_side: int | None = None
    """A reply holds this side alone: 0 is the system side."""
    digit_zero: int | None = 0x00
    """That side has one digit to a byte, counted from this. `None` for BCD and padding."""
    has_parameter_mode = True
    needs_the_panel = False
    """`07 01` does not end parameter mode."""
    writes_wait = False
    """A write takes effect at `07 01`."""
    echoes_writes = False
    """The reply to a write holds what was written, and not what the device has."""

    def _restart(self) -> None:
        super()._restart()
        self._waiting: list[Callable[[], None]] = []

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_vendor_check(bytes([address, address]) + payload)

    def hear(self, heard: Heard) -> bytes | None:
        request = heard.data
        if not 6 <= len(request) <= 10 or self.frame(self.address, request[2:-2]) != request:
            return None
        group, item = request[2:4]
        value = from_bcd(request[4:-2][:1])
        match group:
            case 0x02:
                data = self._read_flag(item)
            case 0x03:
                data = self._read_value(item)
            case 0x05 if item in FLAGS and value in {0, 1}:
                self._write(FLAGS[item], heard, partial(setattr, self, FLAGS[item], bool(value)))
                data = request[4:5] if self.echoes_writes else self._read_flag(item)
            case 0x06 if item in SETTINGS and value and value in SETTINGS[item].counts:
                self._write(SETTINGS[item].name, heard, partial(self._store, SETTINGS[item], value))
                data = request[4:5] if self.echoes_writes else self._read_value(item)
            case 0x07 if not heard.refuse:
                data = self._act(item, heard)
            case _:
                data = None
        if data is None:
            return None
        return request[2:4] + (
            bytes(4) if self.sends_filler else data.ljust(4, bytes([self.padding]))
        )

    def _write(self, name: str, heard: Heard, store: Callable[[], None]) -> None:
        if heard.refuse:
            return
        self._accept(name, heard.data)
        self.parameter_mode = self.parameter_mode or self.has_parameter_mode
        if self.writes_wait:
            self._waiting.append(store)
        else:
            store()

    def _pair(self, sides: list[int]) -> bytes:
        if self.only_side is not None:
            if self.digit_zero is None:
                return to_bcd(sides[self.only_side], 2)
            return bytes(self.digit_zero + int(each) for each in f"{sides[self.only_side]:04d}")
        words = (side.to_bytes(2) if self.binary_values else to_bcd(side, 2) for side in sides)
        return b"".join(word[::-1] if self.low_byte_first else word for word in words)

    def _read_flag(self, item: int) -> bytes | None:
        return bytes([getattr(self, FLAGS[item])]) if item in FLAGS else None

    def _read_value(self, item: int) -> bytes | None:
        match item:
            case 0x02:
                return self._frequencies()
            case 0x04:
                return self._voltages()
            case 0x06:
                return to_bcd(round(100 * self.breaker_time), 1)
            case 0x08:
                return bytes([self.closed])
        return to_bcd(self._count(SETTINGS[item]), 1) if item in SETTINGS else None

    def _act(self, item: int, heard: Heard) -> bytes | None:
        if item == 0x01:
            self._accept("leave_parameter_mode", heard.data)
            self.parameter_mode = self.parameter_mode and self.needs_the_panel
            while self._waiting:
                self._waiting.pop(0)()
        elif item == 0x07:
            self._accept("no_voltage_close", heard.data)
            self.close_on_dead_bus(heard.end)
        else:
            return None
        return heard.data[4:-2]
