"""Home Assistant's real frontend in Chromium, watched for our errors and for outside traffic."""

import json
import re
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

DASHBOARD = "/powerhouse-station"
PATIENCE = 40_000
"""Milliseconds. The plant takes its time, and so does a busy machine."""
LOCALES = {"en": "en-GB", "zh-Hans": "zh-CN"}
OURS = re.compile(r"powerhouse_cards|powerhouse-(sync|transfer|speed|journal)|strategy")

expect.set_options(timeout=PATIENCE)


class Screen:
    """One signed-in page with an empty cache."""

    def __init__(self, browser, demo, *, language="en", dark=False, width=1920, height=1400):
        self.demo = demo
        self.errors = []
        self.outside = []
        self.sent = []
        """The websocket messages that the page has sent."""
        self.context = browser.new_context(
            viewport={"width": width, "height": height},
            color_scheme="dark" if dark else "light",
            locale=LOCALES[language],
            # Home Assistant's worker would fetch the whole frontend, and then reload the page.
            service_workers="block",
        )
        self.context.set_default_timeout(PATIENCE)
        demo.sign_in_browser(self.context)
        # Home Assistant would ask the internet for other integrations' logos.
        self.context.route(re.compile(r"/api/brands/(?!.*powerhouse)"), lambda route: route.abort())
        self.page = page = self.context.new_page()
        page.on("console", self._on_console)
        page.on("pageerror", self._on_error)
        page.on("request", lambda request: self._note(request.url))
        page.on("websocket", self._on_socket)

    def open(self, path=DASHBOARD):
        self.page.goto(self.demo.url + path)
        return self

    @contextmanager
    def slow_link(self):
        """Let our entry file through, and hold back the files that it asks for until the end."""
        rest = re.compile(r"/powerhouse_cards/\w+/(?!powerhouse\.js)")
        held, holding = [], True
        self.context.route(rest, lambda route: held.append(route) if holding else route.continue_())
        with self.page.expect_request(rest):
            yield
        holding = False
        for route in held:
            route.continue_()

    def card(self, kind, text=None):
        """Return the card of a kind that shows this text, such as its device's model."""
        return self.page.locator(f"powerhouse-{kind}", has_text=text).first

    def live(self, kind, text=None):
        """Return a card once its picture is live."""
        card = self.card(kind, text)
        expect(card.locator("header")).to_have_attribute("data-state", "live")
        return card

    def _on_console(self, message):
        if message.type == "error" and OURS.search(message.text + message.location["url"]):
            self.errors.append(message.text)

    def _on_error(self, error):
        # A rejected websocket call has no stack, so only what is clearly theirs is let off.
        stack = error.stack or ""
        if OURS.search(stack) or "/frontend_latest/" not in stack:
            self.errors.append(f"{error}\n{stack}")

    def _on_socket(self, socket):
        self._note(socket.url)
        socket.on("framesent", lambda frame: self.sent.append(json.loads(frame)))

    def _note(self, url):
        parts = urlsplit(url)
        if parts.scheme not in {"data", "blob"} and parts.hostname != "127.0.0.1":
            self.outside.append(url)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def field(within, name):
    """Return a form's input. Its label is in another shadow root, so it goes by its name."""
    return within.locator(f"input[name={name}]")


def operate(card, name):
    """Take both steps of a command, and wait for the plant to confirm it."""
    button(card, name).click()
    button(card, "Execute").click()
    expect(card.locator(".outcome")).to_have_text("Confirmed")


def needle_positions(card, frames=20):
    """Return the different places where the needle is over some frames."""
    return set(
        card.locator(".needle").evaluate(
            """async (needle, frames) => {
                const seen = [];
                while (seen.length < frames) {
                    await new Promise(requestAnimationFrame);
                    seen.push(needle.getAttribute("transform"));
                }
                return seen;
            }""",
            frames,
        )
    )
