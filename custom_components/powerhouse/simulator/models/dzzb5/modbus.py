"""The DZZB-5's protocol II: Modbus in looks, but it counts items and its values are BCD."""

from collections.abc import Mapping
from types import MappingProxyType

from ...encoding import crc_ok, from_bcd, to_bcd, with_crc
from ..device import Heard
from ..modbus import two_words
from .synchronizer import LEAD_TIME, SLIP_LIMIT, VOLTAGE_LIMIT, Dzzb5, Setting

FLAGS = {0x00: "in_service", 0x01: "auto_frequency", 0x02: "auto_voltage"}
SETTINGS = {
    0x03: LEAD_TIME,
    0x04: SLIP_LIMIT,
    0x05: VOLTAGE_LIMIT,
    0x06: Setting("system_correction", range(81), 10, 40),
    0x07: Setting("incoming_correction", range(81), 10, 40),
}
CLOSED = 0x08
BREAKER_TIME = 0x09
REST = 2.0


class Dzzb5Modbus(Dzzb5):
    """Has no error replies: a request that it cannot serve leaves it deaf for two seconds."""

    frequencies_at = 0x0A
    voltages_at: int | None = 0x0B
    no_voltage_at = 0x0C
    close_value = 1
    off = 2
    """What stands for off in the two automatic adjustments."""
    other_settings: Mapping[int, int] = MappingProxyType({})
    """Items that the table does not list."""
    by_register = False
    """A pair takes two addresses, and a read may begin at either."""
    zeros_for_unknown_items = False
    counts_bytes = False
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
                size = len(data) if self.counts_bytes else count
                reply = bytes([0x03, size]) + (bytes(len(data)) if self.sends_filler else data)
            elif request[1] == 0x06 and (data := self._write(item, request[4:6], heard)):
                reply = request[1:4] + data
        if reply is None:
            self._deaf_until = heard.end + REST
        return reply

    def _read(self, item: int, count: int) -> bytes | None:
        pairs = {self.frequencies_at: self._frequencies, self.voltages_at: self._voltages}
        if count == 2 and item in pairs:
            return pairs[item]()
        words = {item + step: self._word(item + step) for step in range(min(count, 2))}
        for start, pair in pairs.items():
            if start is not None and self.by_register:
                words |= {start: pair()[:2], start + 1: pair()[2:]}
        unknown = bytes(2) if self.zeros_for_unknown_items else b""
        data = b"".join(words[item + step] or unknown for step in range(min(count, 2)))
        may_span = count == 1 or item > BREAKER_TIME
        return data if may_span and data and len(data) == 2 * count else None

    def _word(self, item: int) -> bytes | None:
        if item in FLAGS:
            return to_bcd(1 if getattr(self, FLAGS[item]) else self._off(item), 2)
        if item in SETTINGS:
            return to_bcd(self._count(SETTINGS[item]), 2)
        value = {
            CLOSED: int(self.closed),
            BREAKER_TIME: min(round(1000 * self.breaker_time), 999),
            self.no_voltage_at: int(self.no_voltage_ready),
            **self.other_settings,
        }.get(item)
        return None if value is None else to_bcd(value, 2)

    def _off(self, item: int) -> int:
        return self.off if item else 0

    def _write(self, item: int, data: bytes, heard: Heard) -> bytes | None:
        """Return the read-back, which for a value out of range is the old value."""
        if item not in {*FLAGS, *SETTINGS, *self.other_settings, self.no_voltage_at}:
            return None
        value = from_bcd(data)
        if heard.refuse or value is None:
            return self._word(item)
        if item == self.no_voltage_at and value == self.close_value:
            self._accept("no_voltage_close", heard.data)
            read_back = self._word(item)
            self.close_on_dead_bus(heard.end)
            return read_back
        if item in FLAGS and value in {1, self._off(item)}:
            self._accept(FLAGS[item], heard.data)
            setattr(self, FLAGS[item], value == 1)
        elif item in SETTINGS and value in SETTINGS[item].counts:
            self._accept(SETTINGS[item].name, heard.data)
            self._store(SETTINGS[item], value)
        elif item in self.other_settings:
            self._accept("other_setting", heard.data)
            self.other_settings = {**self.other_settings, item: value}
        return self._word(item)
