"""A PTQ2000C behind a PTX-1R: the real answer to a command comes with a later poll."""

import re
from collections import deque

from ...encoding import crc_ok, with_crc
from ...timing import now
from ..device import Heard
from .controller import Ptq2000c
from .records import FLAG_BYTES, converted_record, counted
from .state import REQUESTS, Order

POLL, COMMAND, VALID, STATUS, DATA, INVALID = 0x01, 0x03, 0x11, 0x13, 0x15, 0x81
FASTEST_POLL, SLOWEST_POLL = 0.1, 1.0
ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2}){3,})\r\n")


class PtqConverter(Ptq2000c):
    """The converter's behaviour in either of its modes."""

    addresses = range(1, 100)

    relay_time = 0.08
    """How long the PTQ2000C's answer takes to reach the converter."""
    inner_baudrate = 2400
    flag_bytes = FLAG_BYTES
    hex_ten = False
    """It reads the manual's codes 10 to 13 as hexadecimal."""
    ignores_unknown = False
    """It acknowledges an order that it does not know."""
    polls = 0
    fast_polls = 0
    """Polls that came less than 100 ms after the one before."""
    slow_polls = 0
    """Polls that came more than 1 s after the one before."""

    def _restart(self) -> None:
        super()._restart()
        self._answers: deque[tuple[float, bytes]] = deque(maxlen=16)
        self._polled_at: float | None = None

    def report(self, status: int, channel: int) -> None:
        payload = bytes([STATUS, self._code(status), self._channel_byte(channel)])
        self._answers.append((now() + self.relay_time, payload))

    def _code(self, number: int) -> int:
        return int(str(number), 16) if self.hex_ten else number

    def _serve(self, payload: bytes, heard: Heard) -> bytes:
        # Surplus bytes are ignored. That is the dangerous reading of the manual: it makes a
        # Modbus read of register 0100 a start of the first channel.
        if payload[0] == POLL:
            return self._poll(heard)
        if payload[0] != COMMAND or len(payload) < 3:
            return bytes([INVALID])
        order = next((each for each in Order if self._code(each) == payload[1]), None)
        if order is None:
            return bytes([VALID if self.ignores_unknown else INVALID])
        is_angle = order is Order.POWER_ANGLE
        argument = payload[2] if is_angle else payload[2] - self.first_channel
        # The channel in a request or an abort selects nothing.
        is_ignored = payload[2] == 0 and (order in REQUESTS or order is Order.ABORT)
        if argument not in (range(10, 81) if is_angle else range(8)) and not is_ignored:
            return bytes([INVALID])
        if order not in REQUESTS:
            self._command(order, argument, heard)
        elif order is not Order.CHANNEL_PARAMETERS or self.sends_channel_parameters:
            record = converted_record(self, order, self.inner_baudrate, self.flag_bytes)
            payload = bytes([DATA]) + counted(self, order, record)
            self._answers.append((now() + self.relay_time, payload))
        return bytes([VALID])

    def _poll(self, heard: Heard) -> bytes:
        self.polls += 1
        if self._polled_at is not None:
            interval = heard.start - self._polled_at
            self.fast_polls += interval < FASTEST_POLL - 1e-6
            self.slow_polls += interval > SLOWEST_POLL + 1e-6
        self._polled_at = heard.start
        if self._answers and self._answers[0][0] <= heard.end:
            return self._answers.popleft()[1]
        return bytes([VALID])


class PtqRtu(PtqConverter):
    """RTU mode."""

    crc_high_first = True

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_crc(bytes([address]) + payload, high_first=self.crc_high_first)

    def hear(self, heard: Heard) -> bytes | None:
        if heard.data[0] != self.address:
            return None
        # The manual has a frame end both at a silence and at the length its function implies.
        for frame in (heard.data, heard.data[: 6 if heard.data[1:2] == b"\x03" else 4]):
            if crc_ok(frame, high_first=self.crc_high_first):
                return self._serve(frame[1:-2], heard)
        return None


class PtqAscii(PtqConverter):
    """ASCII mode, in which a frame may pause for up to a second."""

    modbus_lrc = False
    _pending = (b"", 0.0)

    def frame(self, address: int, payload: bytes) -> bytes:
        text = (bytes([address]) + payload).hex().upper().encode()
        check = -address - sum(payload) if self.modbus_lrc else sum(text)
        return b":%s%02X\r\n" % (text, check & 0xFF)

    def hear(self, heard: Heard) -> bytes | None:
        text, heard_at = self._pending
        text = (text if heard.start - heard_at <= 1 else b"") + heard.data
        self._pending = (text.rpartition(b"\n")[2][-64:], heard.end)
        for match in ASCII_FRAME.finditer(text):
            payload = bytes.fromhex(match[1].decode())[1:-1]
            if self.frame(self.address, payload) == match[0]:
                return self._serve(payload, heard)
        return None
