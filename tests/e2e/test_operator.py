"""An operator's hard moments, on the cards of the running demo."""

import re

import pytest
from playwright.sync_api import expect

from .browser import Screen, button, operate
from .harness import ApiError


@pytest.fixture
def screen(browser, demo):
    demo.call("button.press", demo.entity(None, "reset"))
    screen = Screen(browser, demo).open()
    yield screen
    screen.context.close()
    assert screen.errors == demo.complaints() == []


def scenario(demo, key):
    demo.call("button.press", demo.entity(None, key, platform="button"))


def start_and_wait_for_approval(screen):
    scenario(screen.demo, "require_approval")
    card = screen.live("synchroscope", "PTQ2000C")
    operate(card, "Start")
    screen.demo.wait_for(screen.demo.entity("PTQ2000C", "waiting_for_approval"), "on")
    return card


def test_an_approval_is_called_off_when_the_bus_dies_and_the_bus_is_closed_on(screen, demo):
    card = start_and_wait_for_approval(screen)
    button(card, "Approve close").click()
    button(card, "Execute").click()
    journal = screen.live("journal").locator(".records")

    with demo.websocket() as connection:
        device = next(
            e for e in demo.entities() if e["entity_id"] == demo.entity("PTQ2000C", "abort")
        )
        feed = connection.subscribe("powerhouse/subscribe", device_id=device["device_id"])
        sent = None
        while not sent or sent["command"] != "approve_close":
            sent = connection.next_event(feed).get("guards", {}).get("command")
    scenario(demo, "bus_trip")

    expect(card.locator(".outcome")).to_contain_text(re.compile("Failed.*was aborted"))
    expect(journal).to_contain_text(re.compile("Powerhouse.*no longer meets the interlocks"))
    assert demo.state(demo.entity("PTQ2000C", "closes")) == "0"
    operate(card, "No-voltage close")
    demo.wait_for(demo.entity("PTQ2000C", "closes"), "1")


def test_an_abort_with_its_replies_lost(screen, demo):
    card = start_and_wait_for_approval(screen)
    scenario(demo, "lose_replies")
    demo.wait_for(demo.entity("PTQ2000C", "connected"), "off")

    button(card, "Abort").click()

    expect(card.locator(".outcome")).to_contain_text("Treat the synchronizer as still running")
    expect(card.locator(".stop-pending")).to_be_visible()
    journal = screen.live("journal")
    expect(journal.locator(".alarms")).to_contain_text("Stop not confirmed")
    expect(journal.locator(".records")).to_contain_text("Alarm cleared: Stop not confirmed")
    expect(card.locator(".stop-pending")).to_have_count(0)
    demo.wait_for(demo.entity("PTQ2000C", "synchronizing"), "off")


def test_two_peoples_lockouts(screen, demo):
    user = demo.ws("config/auth/create", name="Electrician", group_ids=["system-users"])["user"]
    login = {"username": "electrician", "password": "only-for-this-test"}
    demo.ws("config/auth_provider/homeassistant/create", user_id=user["id"], **login)
    lockout, card = demo.entity("Y-702", "lockout"), screen.live("transfer-switch")
    switch = {"domain": "switch", "service_data": {"entity_id": lockout}}

    with demo.websocket(demo.sign_in(**login)["access_token"]) as electrician:
        electrician.call("call_service", service="turn_on", **switch)
        button(card, "Add my lockout").click()
        expect(card.locator(".lockout")).to_have_count(2)
        button(card, "Lift my lockout").click()
        expect(card.locator(".lockout")).to_have_text([re.compile("Locked out by Electrician")])

        button(card, "Switch to manual").click()
        button(card, "Execute").click()
        expect(card.locator(".outcome")).to_contain_text("Electrician has locked this device out")
        electrician.call("call_service", service="turn_off", **switch)

    expect(card.locator(".lockout")).to_have_count(0)
    operate(card, "Switch to manual")


def test_neither_one_call_nor_an_intent_puts_it_in_service(demo):
    """The guard against intents depends on how this release of Home Assistant makes its calls."""
    scenario(demo, "reset")
    armed, in_service = (demo.entity("DZZB-5", key) for key in ("armed", "in_service"))
    demo.wait_for(in_service, "off")
    slots = {"name": demo.attributes(in_service)["friendly_name"]}

    with pytest.raises(ApiError, match="call of its own"):
        demo.call("switch.turn_on", [armed, in_service])
    demo.call("switch.turn_on", armed)
    demo.rest("/api/intent/handle", {"name": "HassTurnOn", "data": slots})

    demo.wait_for(armed, "off")
    last = demo.attributes(demo.entity("DZZB-5", "command"))
    assert (last["command"], last["cause"]) == ("in_service", "not_named")
    assert demo.state(in_service) == "off"
