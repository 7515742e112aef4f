"""The DZZB-5's protocol I: a doubled address, two function bytes, its own checksum."""

from ...encoding import from_bcd, to_bcd, with_vendor_check
from ..device import Heard
from .synchronizer import LEAD_TIME, SLIP_LIMIT, VOLTAGE_LIMIT, Dzzb5

FLAGS = {0x01: "in_service", 0x02: "auto_frequency", 0x03: "auto_voltage"}
SETTINGS = {0x10: LEAD_TIME, 0x11: SLIP_LIMIT, 0x12: VOLTAGE_LIMIT}


class Dzzb5Vendor(Dzzb5):
    """Says nothing to a request that it cannot carry out."""

    blind_to_bit_0 = True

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
                if self._admit(FLAGS[item], heard):
                    setattr(self, FLAGS[item], bool(value))
                data = self._read_flag(item)
            case 0x06 if item in SETTINGS and value and value in SETTINGS[item].counts:
                if self._admit(SETTINGS[item].name, heard):
                    self._store(SETTINGS[item], value)
                data = self._read_value(item)
            case 0x07 if not heard.refuse:
                data = self._act(item, heard)
            case _:
                data = None
        return None if data is None else request[2:4] + data.ljust(4, b"\0")

    def _admit(self, name: str, heard: Heard) -> bool:
        if not heard.refuse:
            self._accept(name, heard.data)
            self.parameter_mode = True
        return not heard.refuse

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
            self.parameter_mode = False
        elif item == 0x07:
            self._accept("no_voltage_close", heard.data)
            self.close_on_dead_bus(heard.end)
        else:
            return None
        return heard.data[4:-2]
