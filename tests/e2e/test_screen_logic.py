"""The cards' reasoning, module by module, in Chromium and with no Home Assistant."""

import pytest

from .harness import ROOT

WWW = ROOT / "custom_components/powerhouse/www"
ORIGIN = "http://127.0.0.1"


@pytest.fixture(scope="module")
def run(browser):
    """Run a function body with a module as `m`, an argument as `given` and English as `words`."""
    page = browser.new_page()
    page.route(f"{ORIGIN}/", lambda route: route.fulfill(content_type="text/html", body="<main>"))
    page.route("**/*.js", lambda r: r.fulfill(path=WWW / r.request.url.removeprefix(f"{ORIGIN}/")))
    page.goto(ORIGIN)

    def run(module, body, given=None):
        return page.evaluate(
            f"""async (given) => {{
                const m = await import("/{module}");
                const words = (await import("/text/words.js")).Words.for("en");
                {body}
            }}""",
            given,
        )

    yield run
    page.close()


NEEDLE = """
    const { wrap } = await import("/lib/geometry.js");
    const needle = new m.Needle();
    const truth = (t) => wrap(170 + 360 * given.slip * t);
    const frames = [];
    for (let frame = 0; frame < 600; frame++) {
        const t = frame / 60;
        if (frame % given.every === 0 && t < given.until) {
            needle.aim(truth(t - 0.05), given.told, t - 0.05, t);
        }
        frames.push(needle.angle(t));
    }
    return {
        steps: frames.slice(1).map((angle, index) => wrap(angle - frames[index])),
        errors: frames.map((angle, index) => Math.abs(wrap(angle - truth(index / 60)))),
    };
"""


@pytest.mark.parametrize("every", [6, 30])
@pytest.mark.parametrize(("slip", "told"), [(0.2, 0.2), (-0.305, -0.3), (0.1, 0.11), (1.5, 1.5)])
def test_needle_turns_evenly_between_rare_readings(run, slip, told, every):
    given = {"slip": slip, "told": told, "every": every, "until": 10}
    result = run("synchroscope/needle.js", NEEDLE, given)
    assert result["steps"] == pytest.approx([6 * slip] * 599, abs=0.3)
    assert max(result["errors"]) < 3


def test_needle_stops_when_the_readings_do(run):
    given = {"slip": 0.2, "told": 0.2, "every": 30, "until": 3.1}
    steps = run("synchroscope/needle.js", NEEDLE, given)["steps"]
    assert steps[3 * 60] > 1
    assert set(steps[5 * 60 :]) == {0}


@pytest.mark.parametrize(
    ("events", "at", "state"),
    [
        ([], 0, "connecting"),
        ([(0, {"device": {}, "age": 0.2})], 1, "live"),
        ([(0, {"device": {}, "age": 0.2}), (1.5, {"age": 1.7})], 1.6, "stale"),
        ([(0, {"device": {}, "age": 0})], 1.8, "cut_off"),
        ([(0, {"device": {}, "age": None})], 1, "silent"),
        ([(0, {"device": {"usually_off": True}, "age": None})], 1, "off"),
        ([(0, {"device": {"usually_off": True}, "age": None})], 1.8, "cut_off"),
        ([(0, {"device": {}, "age": 0}), (0.1, {"device": None})], 0.2, "unloaded"),
    ],
)
def test_only_fresh_readings_are_live(run, events, at, state):
    body = """
        const feed = new m.Feed();
        for (const [at, event] of given.events) feed.take(event, at);
        return feed.state(given.at);
    """
    assert run("lib/feed.js", body, {"events": [list(e) for e in events], "at": at}) == state


RUNNING = {"synchronizing": True, "slip": 0.1, "frequency_ok": True, "voltage_ok": True}
TOO_SLOW = {"slip": -0.42, "frequency_ok": False}


@pytest.mark.parametrize(
    ("values", "tone", "said"),
    [
        (RUNNING, "active", "Within limits"),
        (RUNNING | TOO_SLOW, "active", "held back: Incoming is 0.42\xa0Hz slow."),
        (RUNNING | TOO_SLOW | {"auto_frequency": False}, "active", "adjust the governor"),
        (RUNNING | {"voltage_ok": False, "voltage_difference": 6.5}, "active", "6.5\xa0% high"),
        (RUNNING | {"same_frequency": True}, "active", "the phases do not meet"),
        (RUNNING | {"power_angle_exceeded": True, "power_angle": 30}, "active", "beyond 30°"),
        (RUNNING | {"waiting_for_approval": True}, "active", "approval"),
        (RUNNING | {"synchronizing": False, "in_service": False}, "normal", "Test mode"),
        ({"close_completed": True, "in_service": False}, "normal", "no breaker moved"),
        ({"close_failed": True}, "alarm", "did not close"),
        ({"fault": True, "fault_selector": True}, "alarm", "channel selector"),
        ({"fault": True, "dead_bus": True, "no_voltage_ready": True}, "warning", "are met"),
    ],
)
def test_what_holds_the_close_back(run, values, tone, said):
    result = run("synchroscope/holding.js", "return m.holding(given, words);", values)
    assert result["tone"] == tone
    assert said in " ".join([result["text"], *result.get("reasons", [])])


@pytest.mark.parametrize(
    ("normal", "standby", "closed", "expected"),
    [
        ((230, 230, 230), (0, 0, 0), (True, False), ("live", "dead", "live")),
        ((0, 0, 0), (230, 230, 230), (True, False), ("dead", "live", "dead")),
        ((0, 90, 0), (0, 0, 0), (True, False), ("live", "dead", "live")),
        ((230, 230, 230), (230, 230, 230), (False, False), ("live", "live", "dead")),
        ((None, None, None), (0, 0, 0), (True, False), ("unknown", "dead", "unknown")),
        ((230, 230, 230), (0, 0, 0), (None, None), ("live", "dead", "unknown")),
    ],
)
def test_nothing_is_drawn_dead_unless_it_is_known_to_be(run, normal, standby, closed, expected):
    values = {"normal_closed": closed[0], "standby_closed": closed[1]}
    for side, volts in (("normal", normal), ("standby", standby)):
        values |= {f"{side}_voltage_{phase}": v for phase, v in zip("abc", volts, strict=True)}
    parts = run("transfer/mimic.js", "return m.energy(given);", values)
    assert (parts["normal"], parts["standby"], parts["load"]) == expected


def test_crowded_thresholds_get_room_about_their_middle(run):
    places = run("lib/geometry.js", "return m.spread([0, 50, 50, 50, 100], 10);")
    assert places == [0, 40, 50, 60, 100]


def test_a_trace_breaks_at_gaps_and_wraps_and_holds_between_rare_changes(run):
    series = [[0, 170], [1, 179], [2, -175], [3, None], [4, -90], [5, -80], [9, 0]]
    path = run("journal/plot.js", "return m.curve(given, (x) => x, (y) => y, true);", series)
    assert path == "M0.0 170.0L1.0 179.0M2.0 -175.0H3.0M4.0 -90.0L5.0 -80.0H9.0V0.0"


@pytest.mark.parametrize(("low", "high"), [(0, 0), (50, 50), (49.97, 50.31), (-180, 180)])
def test_an_axis_covers_its_values(run, low, high):
    marks = run("journal/plot.js", "return m.scale(...given, 3).marks;", [low, high])
    assert marks[0] <= low <= high <= marks[-1]
    assert 2 <= len(marks) <= 6


def test_rendering_keeps_focus_and_treats_strings_as_text(run):
    body = """
        const main = document.querySelector("main");
        m.render(main, m.h("p.gone"), m.h("button", {}, "one"));
        const button = main.querySelector("button");
        button.focus();
        m.render(main, m.h("div"), m.h("div"), m.h("button", {}, "<img src=x>"));
        return [document.activeElement === button, main.innerHTML];
    """
    assert run("lib/dom.js", body) == [
        True,
        "<div></div><div></div><button>&lt;img src=x&gt;</button>",
    ]


def test_both_languages_quote_the_same_figures(run):
    body = """
        const names = ([key, text]) => [key, (text.match(/{\\w+}/g) ?? []).sort()];
        return Object.fromEntries(Object.entries(m.default).map(names));
    """
    assert run("text/en.js", body) == run("text/zh-Hans.js", body)
