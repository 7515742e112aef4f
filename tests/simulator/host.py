"""A bare client for the simulator's tests. Frames are hex, as the manuals print them."""

import asyncio

from pymodbus.framer import FramerRTU

from custom_components.powerhouse.simulator.encoding import with_vendor_check


def now():
    return asyncio.get_running_loop().time()


def text(data):
    return data.hex(" ").upper()


def rtu(body, order="big"):
    """Add the CRC as pymodbus computes it; "little" swaps its bytes."""
    data = bytes.fromhex(body)
    return text(data + FramerRTU.compute_CRC(data).to_bytes(2, order))


def vendor(body):
    return text(with_vendor_check(bytes.fromhex(body)))


class Host(asyncio.Protocol):
    def __init__(self, station):
        self.station = station
        self.plant, self.wire, self.faults = station.plant, station.wire, station.wire.faults
        self.device = next(iter(station.devices.values()))
        self.chunks = []
        self.on_data = None

    @classmethod
    async def connect(cls, station):
        loop = asyncio.get_running_loop()
        _, host = await loop.create_connection(lambda: cls(station), "127.0.0.1", station.port)
        await asyncio.sleep(0.001)
        return host

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        self.chunks.append((now(), data))
        if self.on_data:
            self.on_data(data)

    @property
    def received(self):
        return text(b"".join(data for _, data in self.chunks))

    def send(self, frame):
        self.transport.write(bytes.fromhex(frame))

    async def ask(self, frame, wait=0.2):
        """Send a frame and return all that arrives in the time given."""
        self.chunks.clear()
        self.send(frame)
        await asyncio.sleep(wait)
        return self.received
