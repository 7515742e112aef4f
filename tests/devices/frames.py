"""Frames as the manuals print them. The CRC is pymodbus's, so that it is not our own."""

from pymodbus.framer import FramerRTU

x = bytes.fromhex


def rtu(body):
    return x(body) + FramerRTU.compute_CRC(x(body)).to_bytes(2)


def summed(body):
    return x(body) + bytes([sum(x(body)) & 0xFF])
