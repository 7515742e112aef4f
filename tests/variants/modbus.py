"""What the plans of the two standard Modbus models share."""

import asyncio

from .run import RIGHT, Expect

RESULTS = {
    "crc_high_first": Expect(repair="silent"),
    "ignores_bad_requests": RIGHT,
    "busy": Expect(repair="device_busy"),
    "starts_with_00": RIGHT,
    "starts_with_ff": RIGHT,
    "starts_without_measurements": RIGHT,
}


async def restart(run):
    """Cut the power of a device that sends filler. No value may differ from those before."""
    if not run.simulated.filler_time:
        return
    bench, name = run.yard.bench, run.yard.device.id
    truth = {key: bench.value(name, key) for key in run.plan.truth(run.simulated)}
    bench.readings[name].clear()
    run.simulated.powered = False
    await asyncio.sleep(3)
    run.simulated.powered = True
    await run.look(after=5)
    assert not bench.wrong(truth, name)
