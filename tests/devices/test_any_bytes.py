"""Any bytes give a decoder a value or our own error, also behind a checksum that is right."""

from contextlib import suppress
from functools import partial
from math import isfinite

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.powerhouse.devices.dzzb5 import modbus_like, vendor
from custom_components.powerhouse.devices.frames import BadFrameError, with_crc
from custom_components.powerhouse.devices.nhr3800 import codec as nhr3800
from custom_components.powerhouse.devices.nhr3800.registers import GROUPS, LIVE
from custom_components.powerhouse.devices.ptq2000c import converter, direct
from custom_components.powerhouse.devices.reading import Unexpected
from custom_components.powerhouse.devices.y702 import codec as y702


def with_sum(body):
    return body + bytes([sum(body) & 0xFF])


def with_vendor_check(body):
    return body + vendor.checksum(body)


def answers(request, decode):
    form = request.forms[0]
    return decode, with_crc, form.prefix, form.length - len(form.prefix) - 2


# Each is a decoder, what closes a frame, and the head and the data size of a frame that it reads.
DECODERS = [
    *(
        (vendor.decode, with_vendor_check, bytes([100, 100, *code]), 4)
        for code in list(vendor.ITEMS)[1:5]
    ),
    *(answers(modbus_like.read(100, n), partial(modbus_like.decode, n)) for n in (1, 6, 9, 11)),
    *(
        answers(nhr3800.read("", 1, block), partial(nhr3800.decode, block))
        for block in (LIVE, *GROUPS.values())
    ),
    answers(nhr3800.read_coils(1, 0, 11), partial(nhr3800.decode_coils, 0, 11)),
    answers(nhr3800.read_identity(1, 10), partial(nhr3800.decode_identity, 10)),
    answers(nhr3800.read("", 1, GROUPS["A"]), nhr3800.decode_thresholds),
    answers(nhr3800.read_clock(1), nhr3800.decode_clock),
    answers(y702.read_states(1), y702.decode_states),
    *(answers(block.request(1), block.decode) for block in (y702.NORMAL, y702.SETTINGS[0])),
    (direct.decode, with_sum, b"\x26\x01", 1),
    *(
        (direct.decode, with_sum, bytes([0x27, 1, kind, size]), size)
        for kind, size in ((0x80, 15), (0x90, 9), (0xA0, 14))
    ),
    *(
        (partial(converter.decode, envelope), envelope.wrap, head, size)
        for envelope in (converter.Envelope.RTU_HIGH_FIRST, converter.Envelope.ASCII)
        for head, size in ((b"\x01\x13", 2), *((bytes([1, 0x15, n]), n) for n in (24, 10, 25)))
    ),
]


@pytest.mark.parametrize(("decode", "close", "head", "size"), DECODERS)
@settings(max_examples=40)
@given(data=st.data())
def test_a_decoder_gives_a_value_or_our_own_error(decode, close, head, size, data):
    anything = data.draw(st.binary(max_size=70))
    # Small bytes get past the range checks.
    byte = st.integers(0, 255) | st.sampled_from([0, 1, 0x10, 0x13, 0x80])
    shaped = bytes(data.draw(st.lists(byte, min_size=size, max_size=size)))
    for frame in (anything, close(anything), close(head + anything), close(head + shaped)):
        with suppress(BadFrameError):
            result = decode(frame)
            values = result if isinstance(result, dict) else getattr(result, "values", {})
            for value in values.values():
                assert value is None or isinstance(value, str | Unexpected) or isfinite(value)


@given(
    st.lists(st.binary(max_size=4) | st.just(with_sum(b"\x12\x01")) | st.just(b"\x27\x01\xa0\x0e"))
)
def test_splitting_a_direct_line_loses_no_byte_and_keeps_little(pieces):
    heard = b"".join(pieces)
    frames, stray, rest = direct.DirectDialect(1, 9600).split(heard)
    assert sorted(b"".join([*frames, stray, rest])) == sorted(heard)
    assert len(rest) < 20
    assert all(frame == with_sum(frame[:-1]) for frame in frames)
