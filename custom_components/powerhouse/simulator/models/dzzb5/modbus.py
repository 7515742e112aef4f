"""The DZZB-5's protocol II: Modbus in looks, but it counts items and its values are BCD."""

from ...encoding import crc_ok, from_bcd, to_bcd, with_crc
from ..device import Heard
from ..modbus import two_words
from .synchronizer import LEAD_TIME, SLIP_LIMIT, VOLTAGE_LIMIT, Dzzb5, Setting

# Each flag's name, and what stands for off.
FLAGS = {0x00: ("in_service", 0), 0x01: ("auto_frequency", 2), 0x02: ("auto_voltage", 2)}
SETTINGS = {
    0x03: LEAD_TIME,
    0x04: SLIP_LIMIT,
    0x05: VOLTAGE_LIMIT,
    0x06: Setting("system_correction", range(81), 10, 40),
    0x07: Setting("incoming_correction", range(81), 10, 40),
}
CLOSED = 0x08
BREAKER_TIME = 0x09
NO_VOLTAGE = 0x0C
REST = 2.0


class Dzzb5Modbus(Dzzb5):
    """Has no error replies: a request that it cannot serve leaves it deaf for two seconds."""

    frequencies_at = 0x0A
    voltages_at: int | None = 0x0B
    hurried = 0
    """Requests that came during those two seconds."""

    def _restart(self) -> None:
        super()._restart()
        self._deaf_until = 0.0

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_crc(bytes([address]) + payload)

    def hear(self, heard: Heard) -> bytes | None:
        request = heard.data
        if request[0] != self.address or not crc_ok(request):
            return None
        if heard.end < self._deaf_until:
            self.hurried += 1
            return None
        reply = None
        if len(request) == 8:
            item, count = two_words(request[2:6])
            if request[1] == 0x03 and (data := self._read(item, count)):
                reply = bytes([0x03, count]) + data
            elif request[1] == 0x06 and (data := self._write(item, request[4:6], heard)):
                reply = request[1:4] + data
        if reply is None:
            self._deaf_until = heard.end + REST
        return reply

    def _read(self, item: int, count: int) -> bytes | None:
        if count == 2 and item == self.frequencies_at:
            return self._frequencies()
        if count == 2 and item == self.voltages_at:
            return self._voltages()
        value = self._value(item) if count == 1 else None
        return None if value is None else to_bcd(value, 2)

    def _value(self, item: int) -> int | None:
        if item in FLAGS:
            name, off = FLAGS[item]
            return 1 if getattr(self, name) else off
        if item in SETTINGS:
            return self._count(SETTINGS[item])
        return {
            CLOSED: int(self.closed),
            BREAKER_TIME: min(round(1000 * self.breaker_time), 999),
            NO_VOLTAGE: int(self.no_voltage_ready),
        }.get(item)

    def _write(self, item: int, data: bytes, heard: Heard) -> bytes | None:
        """Return the read-back, which for a value out of range is the old value."""
        if item not in {*FLAGS, *SETTINGS, NO_VOLTAGE}:
            return None
        value = from_bcd(data)
        if heard.refuse or value is None:
            return self._read(item, 1)
        if item == NO_VOLTAGE and value == 1:
            self._accept("no_voltage_close", heard.data)
            read_back = self._read(item, 1)
            self.close_on_dead_bus(heard.end)
            return read_back
        if item in FLAGS and value in {1, FLAGS[item][1]}:
            self._accept(FLAGS[item][0], heard.data)
            setattr(self, FLAGS[item][0], value == 1)
        elif item in SETTINGS and value in SETTINGS[item].counts:
            self._accept(SETTINGS[item].name, heard.data)
            self._store(SETTINGS[item], value)
        return self._read(item, 1)
