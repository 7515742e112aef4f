"""A gateway that speaks RFC 2217: Telnet, with the host choosing the baud rate and framing."""

import re

from .gateway import Gateway
from .uart import Format

IAC = b"\xff"
WILL, DO = 0xFB, 0xFD
AGREE = {WILL: DO, DO: WILL}
REFUSE = {WILL: 0xFE, DO: 0xFC}
COM_PORT = 44
OPTIONS = {0, 3, COM_PORT}  # binary, and suppress go-ahead
SET_BAUD_RATE = 1
# The commands that set the data bits, the parity and the stop bits, with the values that we have.
FRAMING_PARTS = {
    2: {b"\x07": "7", b"\x08": "8"},
    3: {b"\x01": "N", b"\x02": "O", b"\x03": "E"},
    4: {b"\x01": "1", b"\x02": "2"},
}
SERVER_OFFSET = 100
TOKEN = re.compile(
    rb"(?P<data>(?:[^\xff]|\xff\xff)+)"
    rb"|\xff(?P<option>[\xfb-\xfe].)"
    rb"|\xff\xfa(?P<setting>(?:[^\xff]|\xff\xff)*)\xff\xf0"
    rb"|\xff[^\xfa-\xff]",
    re.DOTALL,
)


class Rfc2217(Gateway):
    """Answers with the baud rate and framing that are in force, and confirms any other setting."""

    _unparsed = b""
    _settled: frozenset[tuple[int, int]] = frozenset()

    def data_received(self, data: bytes) -> None:
        rest = self._unparsed + data
        while token := TOKEN.match(rest):
            rest = rest[token.end() :]
            if token["data"]:
                super().data_received(token["data"].replace(2 * IAC, IAC))
            elif token["option"]:
                self._negotiate(token["option"][0], token["option"][1])
            elif token["setting"]:
                self._configure(token["setting"].replace(2 * IAC, IAC))
        self._unparsed = rest if len(rest) < 256 else b""

    def write(self, data: bytes) -> None:
        self._to_host(data.replace(IAC, 2 * IAC))

    def _negotiate(self, verb: int, option: int) -> None:
        # Answering the answer to our answer would never end.
        if verb in AGREE and (verb, option) not in self._settled:
            self._settled |= {(verb, option)}
            self._to_host(IAC + bytes([(AGREE if option in OPTIONS else REFUSE)[verb], option]))

    def _configure(self, setting: bytes) -> None:
        if len(setting) < 2 or setting[0] != COM_PORT or setting[1] >= SERVER_OFFSET:
            return
        command, value = setting[1], setting[2:]
        baudrate, framing = self.format or self._line.format
        if command == SET_BAUD_RATE and len(value) == 4:
            self.format = Format(int.from_bytes(value) or baudrate, framing)
            value = self.format.baudrate.to_bytes(4)
        elif choices := FRAMING_PARTS.get(command):
            at = list(FRAMING_PARTS).index(command)
            part = choices.get(value, framing[at])
            self.format = Format(baudrate, framing[:at] + part + framing[at + 1 :])
            value = next(code for code, each in choices.items() if each == part)
        body = bytes([COM_PORT, command + SERVER_OFFSET]) + value
        self._to_host(b"\xff\xfa" + body.replace(IAC, 2 * IAC) + b"\xff\xf0")
