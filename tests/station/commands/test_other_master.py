"""Which commands another master bars."""

import pytest

from custom_components.powerhouse.simulator.encoding import with_crc
from custom_components.powerhouse.simulator.wire import OtherMaster, Reply
from custom_components.powerhouse.station.commands import CommandError

from .support import ADMIN, DONE, until, y702


def reading(yard, address):
    request = with_crc(bytes([address]) + bytes.fromhex("03 00 17 00 01"))
    return OtherMaster(yard.wire, [request], 0.3, on_wire=True)


@pytest.mark.parametrize(("address", "opening"), [(7, DONE), (1, "refused other_master")])
async def test_closes_are_refused_and_other_commands_to_a_device_that_it_talks_to(
    yard, address, opening
):
    [device] = await yard.add(y702(), settle=2)
    yard.faults.gateway_queues = True
    with reading(yard, address):
        await until(lambda: device.driver.line.other_master)
        assert await yard.command("close_standby") == "refused other_master"
        assert yard.taken == []
        assert await yard.command("open_both") == opening


async def test_one_foreign_frame_stops_a_close_at_the_last_moment(yard):
    await yard.add(y702(), settle=2)
    assert await yard.command("open_both") == DONE
    request = with_crc(bytes.fromhex("07 03 00 17 00 01"))
    yard.after_checks(lambda: yard.wire.adapters.deliver(Reply(b"", request)))

    assert await yard.command("close_normal") == "refused other_master"
    assert len(yard.taken) == 1


async def test_it_is_named_when_the_device_cannot_be_reached(yard):
    [device] = await yard.add(y702(powered=False), settle=1)
    with reading(yard, 7):
        await until(lambda: device.driver.line.other_master)
        with pytest.raises(CommandError, match="other_master"):
            yard.commands.arm(device, ADMIN)
