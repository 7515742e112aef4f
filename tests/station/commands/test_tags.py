"""Lockouts on the command path."""

import asyncio
from dataclasses import replace

from custom_components.powerhouse.station.lockouts import Lockouts

from .support import ADMIN, AUTOMATION, DONE, OPERATOR, dzzb5, ptq, y702


async def saved(yard):
    """Return the tag that a restart would find."""
    lockouts = Lockouts(yard.folder / "tags" / "lockouts.json")
    await lockouts.load([], "unreadable")
    return lockouts.get(yard.device.id)


async def test_a_tag_bars_commands_and_ends_the_arming(yard):
    await yard.add(y702())
    yard.commands.arm(yard.device, ADMIN)

    assert await yard.lock_out("Cable work", by=OPERATOR) == DONE

    assert yard.device.arming.owner is None
    assert await yard.command("open_both") == "refused locked_out"
    assert yard.values == {"reason": "Cable work", "user": "Operator"}
    assert (await saved(yard)).reason == "Cable work"
    assert yard.taken == []
    assert await yard.release(by=OPERATOR) == DONE
    assert await saved(yard) is None
    assert await yard.command("open_both") == DONE
    tags = [each.data for each in await yard.records() if each.data["command"] == "lockout"]
    assert [(each["old"], each["value"]) for each in tags] == [(False, True), (True, False)]


async def test_only_its_owner_or_an_admin_changes_a_tag(yard):
    await yard.add(y702(), settle=0)
    await yard.lock_out(by=OPERATOR)

    assert await yard.release(by=AUTOMATION) == "refused not_your_tag"
    assert await yard.lock_out("Mine now", by=AUTOMATION) == "refused not_your_tag"
    assert yard.device.lockout.by == "Operator"
    assert await yard.release() == DONE
    assert await yard.release(by=AUTOMATION) == DONE


async def test_a_reason_has_a_limit(yard):
    await yard.add(y702(), settle=0)

    assert await yard.lock_out("x" * 256) == "refused reason_too_long"
    assert await yard.lock_out("修" * 255) == DONE


async def test_a_channel_can_be_chosen_under_a_tag(yard):
    await yard.add(ptq())
    await yard.lock_out()

    assert await yard.press("channel", "2") == DONE


async def test_a_tag_stops_a_command_that_has_not_left(yard):
    await yard.add(y702())
    task = await yard.begin("open_both")

    await yard.lock_out()

    assert await task == "refused locked_out"
    assert yard.taken == []


async def test_a_tag_keeps_a_synchronizer_from_being_released_to_close(yard):
    await yard.add(dzzb5())
    task = await yard.begin_sent("in_service", True)

    await yard.lock_out()

    assert await task == "unknown parameter_mode"
    assert yard.simulated.parameter_mode is True


async def test_a_tag_holds_though_it_cannot_be_saved(yard):
    await yard.add(y702())
    (yard.folder / "tags" / "lockouts.draft").mkdir(parents=True)

    assert await yard.lock_out() == "unknown tag_not_saved"
    assert await yard.release() == "failed tag_not_lifted"
    assert await yard.command("open_both") == "refused locked_out"


async def test_a_tag_is_saved_though_its_caller_goes_away(yard):
    await yard.add(y702(), settle=0)
    other = replace(yard.device, id="other")
    first = asyncio.create_task(yard.commands.lock_out(other, ADMIN, "First"))
    second = asyncio.create_task(yard.lock_out("Second"))
    await asyncio.sleep(0)

    second.cancel()
    await first
    await asyncio.sleep(1)

    assert (await saved(yard)).reason == "Second"
    assert len(await yard.records()) == 2


async def test_a_tag_placed_while_the_last_is_being_lifted_stays(yard):
    await yard.add(y702(), settle=0)
    await yard.lock_out("Old", by=OPERATOR)

    endings = await asyncio.gather(yard.release(by=OPERATOR), yard.lock_out("New"))

    assert endings[0] == "refused locked_out"
    assert yard.device.lockout.reason == (await saved(yard)).reason == "New"
