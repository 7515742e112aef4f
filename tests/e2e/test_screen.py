"""The operator's screen in the real frontend, on one demo."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from .browser import DASHBOARD, Screen, button, field, needle_positions, operate
from .harness import ROOT
from .plant import Plant

STRINGS = json.loads((ROOT / "custom_components/powerhouse/translations/en.json").read_text())
MARKUP = "<img src=x onerror=alert(1)> **B**"
CONNECTION = "document.querySelector('home-assistant').hass.connection"


@pytest.fixture
def screens(browser, demo):
    """Open pages. None may have logged an error of ours, or have asked another host."""
    opened = []

    def screen(path=DASHBOARD, *, demo=demo, **options):
        opened.append(Screen(browser, demo, **options))
        return opened[-1].open(path)

    yield screen
    for each in opened:
        each.context.close()
    assert [error for each in opened for error in each.errors] == []
    assert [url for each in opened for url in each.outside] == []


@pytest.fixture
def screen(screens, demo):
    """The overview, on a plant as it is at the start."""
    demo.call("button.press", demo.entity(None, "reset"))
    return screens()


def scenario(screen, key):
    """Tap a simulator button on the dashboard."""
    name = STRINGS["entity"]["button"][key]["name"]
    screen.page.locator("hui-tile-card", has_text=name).click()


def until(screen, condition):
    """Wait for something that the page's events bring about."""
    for _ in range(600):
        if condition():
            return
        screen.page.wait_for_timeout(100)
    pytest.fail("it never happened")


def test_a_cold_load_shows_every_device(screen):
    ptq, dzzb5 = (screen.live("synchroscope", model) for model in ("PTQ2000C", "DZZB-5"))
    assert len(needle_positions(ptq)) > 15
    expect(ptq.locator("figure")).to_contain_text(re.compile(r"Slow.*Fast.*Lead −\d.*Window ±3.6°"))
    expect(dzzb5.locator(".summary")).to_contain_text(re.compile(r"Incoming is 0\.\d\d\sHz slow"))
    expect(dzzb5.locator(".deviation .pointer")).to_have_count(2)
    expect(dzzb5.locator(".dial")).to_have_count(0)
    expect(screen.page.locator("powerhouse-speed .gauge .leader")).to_have_count(2 * 8)
    expect(screen.live("transfer-switch").locator("[data-load=live]")).to_be_visible()
    screen.live("journal")


def test_each_device_has_a_view_and_so_has_the_line(screen, demo):
    page = screen.page
    for device in demo.ws("powerhouse/devices")["devices"]:
        page.get_by_role("tab", name=device["name"]).click()
        expect(page).to_have_url(re.compile(device["device_id"]))
        expect(page.locator("hui-history-graph-card")).to_have_count(2)
        expect(page.locator("hui-entities-card", has_text="Armed")).to_be_visible()
        expect(page.locator("header[data-state=live]")).to_have_count(2)
        expect(page.locator("hui-error-card, hui-warning")).to_have_count(0)
    page.get_by_role("tab", name="Line health").click()
    expect(page.locator("hui-glance-card", has_text="Reply rate")).to_have_count(5)
    expect(page.locator("hui-entities-card", has_text="Timeouts")).to_be_visible()


def test_a_synchronization_by_keyboard_from_start_to_closed(screen):
    card, keyboard = screen.live("synchroscope", "PTQ2000C"), screen.page.keyboard
    button(card, "Start").focus()
    keyboard.press("Enter")
    expect(card.get_by_role("timer")).to_contain_text(re.compile(r"Armed: \d+ s left"))
    expect(card.locator(".selection")).to_contain_text("unit 2 synchronizer")
    expect(card.locator("[data-check=channel_barred]")).to_have_attribute("data-met", "true")
    keyboard.press("Enter")
    keyboard.press("Tab")
    keyboard.press("Tab")
    left = card.get_by_role("timer").inner_text()
    expect(card.get_by_role("timer")).not_to_have_text(left)
    expect(button(card, "Execute")).to_be_focused()
    assert not any(message["type"] == "powerhouse/execute" for message in screen.sent)

    keyboard.press("Enter")
    expect(card.locator(".outcome")).to_have_text("Confirmed")
    expect(card.locator(".summary")).to_have_text("Close completed")
    expect(card.locator(".report")).to_contain_text(re.compile(r"Slip\+0\.\d\d\sHz"))
    expect(screen.card("journal").locator("[data-kind=report]").first).to_be_visible()


def test_abort_is_one_tap_even_in_the_middle_of_a_selection(screen, demo):
    card = screen.live("synchroscope", "PTQ2000C")
    # Without an approval it cannot close, however long the taps take.
    demo.call("button.press", demo.entity(None, "require_approval"))
    closes = demo.state(demo.entity("PTQ2000C", "closes"))
    for channel in ("2", "1"):
        card.get_by_role("combobox").select_option(channel)
        demo.wait_for(demo.entity("PTQ2000C", "channel"), channel)
        expect(card.get_by_role("combobox")).to_have_value(channel)
    operate(card, "Start")
    button(card, "Approve close").click()
    expect(button(card, "Execute")).to_be_visible()
    button(card, "Abort").click()
    expect(card.locator(".selection")).to_contain_text(re.compile("Abort.*Confirmed"))
    expect(card.locator(".summary")).to_contain_text("aborted")
    assert demo.state(demo.entity("PTQ2000C", "armed")) == "off"
    assert demo.state(demo.entity("PTQ2000C", "closes")) == closes


def test_a_transfer_with_its_alarm_its_trace_and_the_download(screen):
    card, journal = screen.live("transfer-switch"), screen.live("journal")
    scenario(screen, "grid_outage")
    expect(card.locator("[data-breaker=standby]")).to_have_attribute("data-position", "closed")
    expect(card.locator("[data-breaker=normal]")).to_contain_text("Open")
    expect(card.locator(".summary")).to_contain_text("Load on the standby source")
    expect(card).to_contain_text(re.compile(r"On standby for0:00:\d\d"))

    alarm = journal.locator(".alarms li", has_text="Normal source lost")
    button(alarm, "Acknowledge").click()
    expect(journal.locator(".records")).to_contain_text("Alarm acknowledged: Normal source lost")
    expect(button(alarm, "Acknowledge")).to_have_count(0)

    journal.get_by_label("Device").select_option(label="Simulated transfer switch")
    journal.get_by_label("Kind of record").select_option("event")
    expect(journal.locator(".records > li:not([data-kind=event])")).to_have_count(0)
    with screen.page.expect_download() as download:
        button(journal, "Download as CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert "Transferred to standby" in {row["Event"] for row in rows}
    assert {(row["Device"], row["Kind"]) for row in rows} == {
        ("Simulated transfer switch", "Event")
    }

    # The trace goes on for half a minute; the plot appears when it is written.
    transfer = journal.locator(".records > li", has_text="Transferred to standby")
    button(transfer, "Show the trace").click()
    expect(transfer.locator(".plot .curve").first).to_have_attribute("d", re.compile("^M.+[LH]"))


def test_a_transfer_by_hand(screen):
    card = screen.live("transfer-switch")
    operate(card, "Switch to manual")
    operate(card, "Open both")
    expect(card.locator(".summary.alarm")).to_contain_text("The load has no supply")
    operate(card, "Close normal")
    expect(card.locator("[data-load=live]")).to_be_visible()
    operate(card, "Switch to automatic")


def test_a_refusal_gives_its_reason(screen, demo):
    card = screen.live("synchroscope", "DZZB-5")
    reason = re.compile(r"System side reads [\d.]+ V; no-voltage close needs less than 30 V")
    button(card, "No-voltage close").click()
    expect(card.locator("[data-check=system_not_dead]")).to_contain_text(
        "Not met: System side dead"
    )
    expect(card.locator("[data-check=system_not_dead]")).to_contain_text(reason)
    button(card, "Execute").click()
    expect(card.locator(".outcome strong")).to_have_text("Refused")
    expect(card.locator(".outcome")).to_contain_text(reason)
    expect(screen.card("journal").locator("[data-kind=command]").first).to_contain_text(reason)

    armed = demo.entity("DZZB-5", "armed")
    button(card, "Put in service").click()
    demo.wait_for(armed, "on")
    screen.page.keyboard.press("Escape")
    demo.wait_for(armed, "off")
    expect(button(card, "Put in service")).to_be_focused()

    button(card, "Put in service").click()
    expect(button(card, "Execute")).to_be_visible()
    demo.call("switch.turn_off", armed)
    expect(card.locator(".outcome")).to_contain_text("Nothing was sent")


def test_a_phone_in_chinese_and_the_dark(screens):
    screen = screens(language="zh-Hans", dark=True, width=340, height=700)
    card = screen.live("synchroscope", "DZZB-5")
    expect(card).to_have_attribute("dark", "")
    button(card, "无压合闸").click()
    button(card, "执行").click()
    expect(card.locator(".outcome")).to_contain_text(re.compile(r"已拒绝.*系统侧.*30"))
    spills = screen.page.locator("ha-card:has(> header)").evaluate_all(
        "(cards) => cards.map((card) => card.scrollWidth - card.clientWidth)"
    )
    assert spills == [0] * 6


def test_a_pulled_cable_freezes_the_picture_visibly(screen):
    card = screen.live("synchroscope", "PTQ2000C")
    needle = card.locator(".needle")
    # Stale lasts only until the device is given up, so the page itself keeps watch.
    needle.evaluate(
        """(needle) => {
            const root = needle.getRootNode();
            window.whileStale = new Set();
            (function look() {
                if (root.querySelector("header").dataset.state === "stale" && needle.isConnected) {
                    const frozen = root.querySelector(".body").hasAttribute("data-frozen");
                    whileStale.add(`${frozen} ${needle.getAttribute("transform")}`);
                }
                requestAnimationFrame(look);
            })();
        }"""
    )
    scenario(screen, "pull_cable")
    expect(card.locator("header")).to_have_attribute("data-state", "off")
    expect(screen.card("transfer-switch").locator("header")).to_contain_text("No reply")
    (picture,) = screen.page.evaluate("[...whileStale]")
    assert picture.startswith("true rotate(")
    expect(needle).to_have_count(0)
    expect(screen.card("transfer-switch").locator("[data-load=unknown]")).to_be_visible()
    dzzb5 = screen.card("synchroscope", "DZZB-5")
    expect(dzzb5.locator("header")).to_have_attribute("data-state", "off")
    expect(dzzb5.locator(".warning, .alarm")).to_have_count(0)

    scenario(screen, "reset")
    expect(needle).to_be_visible()
    assert len(needle_positions(screen.live("synchroscope", "PTQ2000C"))) > 15


def test_cards_let_go_when_hidden_and_come_back_by_themselves(screen, demo):
    page, card = screen.page, screen.live("transfer-switch")
    live = page.locator("header[data-state=live]")
    expect(live).to_have_count(6)

    def held():
        ours = {m["id"] for m in screen.sent if m["type"].startswith("powerhouse/subscribe")}
        return ours - {m["subscription"] for m in screen.sent if m["type"] == "unsubscribe_events"}

    hide = """(hidden) => {
        Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    assert len(held()) >= 6
    page.evaluate(hide, True)
    until(screen, lambda: not held())
    expect(live).to_have_count(0)
    page.evaluate(hide, False)
    expect(live).to_have_count(6)

    page.evaluate(
        f"{CONNECTION}.suspendReconnectUntil(new Promise((resume) => (window.resume = resume)));"
        f"{CONNECTION}.suspend()"
    )
    expect(page.locator("header[data-state=cut_off]")).to_have_count(6)
    button(card, "Open both").click()
    expect(card.locator(".outcome")).to_contain_text("connection to Home Assistant was lost")
    page.evaluate("resume()")
    expect(live).to_have_count(6)
    assert not any(message["type"] == "powerhouse/select" for message in screen.sent)

    (line,) = demo.ws("config_entries/get", domain="powerhouse")
    old_needle = screen.live("synchroscope", "PTQ2000C").locator(".needle").element_handle()
    demo.rest(f"/api/config/config_entries/entry/{line['entry_id']}/reload", {})
    old_needle.wait_for_element_state("hidden")
    expect(live).to_have_count(6)
    assert len(needle_positions(screen.live("synchroscope", "PTQ2000C"))) > 15


def test_the_strategy_is_offered_for_a_new_dashboard(screens):
    screen = screens("/config/lovelace/dashboards")
    page = screen.page
    with screen.slow_link():
        button(page, "Add dashboard").click()
        offer = page.locator("dashboard-card", has_text="Powerhouse")
        expect(offer).to_contain_text("built from your devices")
    offer.click()
    button(page, "Create").click()
    page.locator("ha-data-table .mdc-data-table__row", has_text="Powerhouse").nth(1).wait_for()
    # The closing dialog goes back in this page's history, which would undo a navigation.
    screens("/dashboard-powerhouse").live("synchroscope", "PTQ2000C")


def test_the_dashboard_waits_for_a_slow_link(screens):
    screen = screens("/profile")
    with screen.slow_link():
        screen.page.locator(f"ha-sidebar a[href='{DASHBOARD}']").click()
        # Home Assistant gives a strategy up after five seconds.
        screen.page.wait_for_timeout(7000)
    expect(screen.page.locator("header[data-state=live]")).to_have_count(6)


def test_the_cards_load_where_resources_are_kept_in_yaml(start_demo, screens):
    demo = start_demo(yaml="lovelace:\n  resource_mode: yaml\n")
    assert demo.ws("lovelace/resources") == []
    expect(screens(demo=demo).page.locator("header[data-state=live]")).to_have_count(6)


def test_a_card_is_set_up_in_its_visual_editor(screens, demo):
    demo.ws("lovelace/dashboards/create", url_path="by-hand", title="By hand")
    cards = [{"type": "custom:powerhouse-speed"}]
    demo.ws("lovelace/config/save", url_path="by-hand", config={"views": [{"cards": cards}]})
    screen = screens("/by-hand/0?edit=1")
    page = screen.page
    expect(screen.card("speed")).to_contain_text("Choose a device")
    button(page.locator("hui-card-options"), "Edit").click()
    editor = page.locator("hui-form-editor")
    editor.locator("ha-device-picker").click()
    # Home Assistant's picker drops a choice that is made while it is still opening.
    expect(editor.locator("ha-picker-field.opened")).to_be_visible()
    choices = page.locator("ha-picker-combo-box ha-combo-box-item", has_text="Simulated")
    expect(choices).to_have_count(2)
    choices.filter(has_text="unit 2 speed monitor").click()
    preview = page.locator("hui-dialog-edit-card powerhouse-speed h2")
    expect(preview).to_contain_text("unit 2 speed monitor")
    expect(choices).to_have_count(0)
    field(editor, "title").fill(MARKUP)
    expect(preview).to_have_text(MARKUP)
    button(page, "Save").click()
    expect(editor).to_have_count(0)
    expect(screen.live("speed").locator("h2")).to_have_text(MARKUP)


@pytest.fixture
def gateway():
    """The port of a simulated line of its own."""
    with Plant() as plant:
        yield plant.port


def test_a_line_and_a_device_are_added_through_the_dialogs(screens, gateway):
    line, scan = STRINGS["config"]["step"], STRINGS["config_subentries"]["scan"]["step"]
    screen = screens("/config/integrations/dashboard/add?domain=powerhouse")
    page = screen.page
    button(page, "OK").click()
    dialog = page.locator("dialog-data-entry-flow")
    dialog.get_by_text(line["user"]["menu_options"]["gateway"], exact=True).click()
    field(dialog, "host").fill("127.0.0.1")
    field(dialog, "port").fill(str(gateway))
    button(dialog, "Submit").click()

    dialog.get_by_text(scan["user"]["menu_options"]["manual"], exact=True).click()
    dialog.get_by_text("Y-702").click()
    button(dialog, "Next").click()
    field(dialog, "name").fill(MARKUP)
    button(dialog, "Submit").click()
    expect(dialog).to_contain_text(re.compile(r"2\d\d V"))
    button(dialog, "Submit").click()
    expect(dialog.locator("step-flow-abort")).to_be_visible()

    card = screen.open().live("transfer-switch", "Monitor only")
    expect(card.locator("h2")).to_have_text(MARKUP)
    expect(card.locator(".summary")).to_contain_text("Load on the normal source")
    expect(card.get_by_role("button")).to_have_count(0)
    expect(page.get_by_role("tab", name=MARKUP)).to_be_visible()
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_home_assistant_had_no_complaint(demo):
    assert demo.complaints() == []
