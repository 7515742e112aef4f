"""Lockouts on the command path."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.powerhouse.station.callers import Access, Caller
from custom_components.powerhouse.station.lockouts import Lockouts

from .support import ADMIN, AUTOMATION, DONE, OPERATOR, STRANGER, dzzb5, ptq, y702


async def saved(yard):
    """Return the tag that a restart would find."""
    lockouts = Lockouts(yard.folder / "tags" / "lockouts.json")
    await lockouts.load({}, "unreadable")
    return next(iter(lockouts.tags(yard.device.id)), None)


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


def owners(yard):
    return [tag.by for tag in yard.device.tags]


async def test_each_person_holds_a_tag_and_lifts_only_that(yard):
    await yard.add(y702())
    for caller in (OPERATOR, STRANGER, ADMIN, OPERATOR):
        assert await yard.lock_out(f"Work by {caller.name}", by=caller) == DONE
    assert owners(yard) == ["Operator", "Stranger", "Admin"]

    assert await yard.release(by=OPERATOR) == await yard.release() == DONE
    for caller in (OPERATOR, ADMIN, AUTOMATION):
        assert await yard.release(by=caller) == "refused not_your_tag"

    assert await yard.command("open_both") == "refused locked_out"
    assert await yard.release(by=STRANGER) == await yard.release(by=AUTOMATION) == DONE
    assert await yard.command("open_both") == DONE


async def test_an_admin_lifts_anothers_tag_by_naming_its_owner(yard):
    await yard.add(y702(), settle=0)
    for caller in (OPERATOR, STRANGER, Caller("twin", "Stranger", "user")):
        await yard.lock_out(by=caller)

    assert await yard.release(by=OPERATOR, owner="twin") == "refused not_your_tag"
    for owner in ("Stranger", "Nobody"):
        assert await yard.release(owner=owner) == "refused no_such_tag"
    assert await yard.release(owner="twin") == await yard.release(owner="Operator") == DONE

    assert [tag.by_id for tag in yard.device.tags] == ["stranger"]
    last = (await yard.records())[-1].data
    assert (last["user"], last["owner"], last["value"]) == ("Admin", "Operator", False)


@pytest.mark.parametrize("access", list(Access))
@pytest.mark.parametrize("caller", [STRANGER, AUTOMATION])
async def test_a_tag_is_placed_and_lifted_under_any_access(yard, access, caller):
    await yard.add(y702(), settle=0)
    yard.device.access = access

    assert await yard.lock_out(by=caller) == DONE
    assert owners(yard) == [caller.name]
    assert await yard.release(by=caller) == DONE
    assert owners(yard) == []


async def test_a_tag_of_ours_is_lifted_by_an_admin_alone(yard):
    await yard.add(y702(), settle=0)
    await yard.station.lockouts.begin_backup()
    await yard.station.lockouts.lock_if_restored([yard.device.id], "Restored")
    deactivated = Caller("", "Former", "user")

    assert await yard.release(by=OPERATOR) == "refused not_your_tag"
    assert await yard.release(by=deactivated) == "refused not_an_operator"
    assert await yard.lock_out(by=deactivated) == "refused not_an_operator"
    assert await yard.release() == DONE
    assert owners(yard) == []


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

    assert await task == "failed aborted"
    assert yard.taken == ["in_service", "in_service", "leave_parameter_mode"]
    assert yard.simulated.in_service is False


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

    endings = await asyncio.gather(yard.release(by=OPERATOR), yard.lock_out("New", by=OPERATOR))

    assert endings[0] == "refused locked_out"
    assert yard.device.lockout.reason == (await saved(yard)).reason == "New"
