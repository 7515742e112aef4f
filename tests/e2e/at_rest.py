"""Serve one DZZB-5 of a variant, switched on beside a live bus, with its unit at rest."""

import asyncio
import sys

from custom_components.powerhouse.simulator import Entry, SimulatedStation


async def serve(variant):
    entry = Entry("it", "dzzb5", 100, "modbus", unit=1, variants=(variant,))
    async with SimulatedStation(roster=[entry]) as station:
        station.plant.grid.pin(voltage=101.9, frequency=50.0)
        station.plant.unit_1.stand_still()
        station.devices["it"].in_service = True
        print(f"Ready: 127.0.0.1:{station.port}", flush=True)  # noqa: T201
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
