"""The manual says what the code does."""

import json
import re
from pathlib import Path

import pytest
import yaml
from homeassistant import components
from homeassistant.helpers import entity_registry as er

from custom_components import powerhouse
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices import MODELS
from tests.rig import DZZB5, PTQ, SPEED, Y702, only
from tests.variants.test_every_variant import PLANS

ROOT = Path(__file__).parent.parent
INTEGRATION = ROOT / "custom_components/powerhouse"
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])
# The rules of the quality scale whose own text has an exception that describes us.
EXCEPTIONS_THAT_FIT = {"discovery", "discovery-update-info", "dynamic-devices", "inject-websession"}
SECTIONS = {
    DZZB5: ("Both synchronizers", "DZZB-5"),
    PTQ: ("Both synchronizers", "PTQ2000C"),
    SPEED: ("NHR-3800",),
    Y702: ("Y-702",),
}


def rows(*headings):
    text = (ROOT / "docs/entities.md").read_text()
    for heading in headings:
        section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
        yield from (
            line.split("|")[1:3] for line in section.splitlines() if "| `" in line or "*`" in line
        )


def expand(pattern):
    if not (group := re.search(r"{(.*?)}", pattern)):
        return [pattern]
    low, is_range, high = group[1].partition("..")
    words = range(int(low), int(high) + 1) if is_range else group[1].split(",")
    return [key for word in words for key in expand(pattern.replace(group[0], str(word), 1))]


def documented(*headings):
    return {
        (platform.strip(), key, bool(italic))
        for platform, keys in rows(*headings)
        for italic, pattern in re.findall(r"(\*?)`(.+?)`\*?", keys)
        for key in expand(pattern)
    }


@pytest.mark.parametrize("name", SECTIONS)
async def test_the_entities_are_those_of_the_manual(rig, name):
    ratios = dict.fromkeys(("pt_ratio", "system_pt_ratio", "incoming_pt_ratio"), 100.0)
    entry = await rig.add_line(only(name), data={name: ratios}, settle=0)
    found = {True: set(), False: set()}
    for each in er.async_entries_for_config_entry(er.async_get(rig.hass), entry.entry_id):
        found[bool(each.config_subentry_id)].add((each.domain, each.translation_key, each.disabled))
    assert found[True] == documented("Every device", *SECTIONS[name])
    assert found[False] == documented("The line")


async def test_the_actions_are_those_of_the_manual(rig):
    await rig.add_line(only(Y702), settle=0)
    described = yaml.safe_load((INTEGRATION / "services.yaml").read_text())
    assert described.keys() == rig.hass.services.async_services_for_domain(DOMAIN).keys()
    assert {
        action.strip(" `").removeprefix("powerhouse."): set(re.findall(r"`(\w+)`", fields))
        for action, fields in rows("Actions")
    } == {action: set(each["fields"]) for action, each in described.items()}


def test_the_causes_are_those_of_the_manual():
    section = (ROOT / "docs/safety.md").read_text().split("| Kind | Causes |")[1].split("\n## ")[0]
    messages = json.loads((INTEGRATION / "translations/en.json").read_text())["exceptions"]
    other = re.compile(r"(alarm|capture|note|records|trace)_|too_many_notes|no_such_device")
    reasons = {"no_reason", "tags_unreadable", "tags_restored"}
    causes = {key for key in messages if not other.match(key)} - reasons
    assert set(re.findall(r"`(\w+)`", section)) == causes | {"done", "unchanged"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("readme", ["README.md", "README.zh-Hans.md"])
def test_the_readme_lists_every_page(readme):
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / readme).read_text()))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_quality_scale_has_every_rule_and_a_reason_for_each_that_is_not_met():
    def rules(folder):
        return yaml.safe_load((folder / "quality_scale.yaml").read_text())["rules"]

    ours = rules(INTEGRATION)
    assert ours.keys() == rules(Path(components.__file__).with_name("wled")).keys()
    for rule in ours.values():
        assert rule == "done" or (rule["status"] in {"done", "todo", "exempt"} and rule["comment"])
    status = {name: rule if rule == "done" else rule["status"] for name, rule in ours.items()}
    assert {name for name in status if status[name] == "exempt"} <= EXCEPTIONS_THAT_FIT
    manifest = json.loads((INTEGRATION / "manifest.json").read_text())
    assert (status["integration-owner"] == "done") == bool(manifest["codeowners"])
    assert (status["stale-devices"] == "done") == hasattr(
        powerhouse, "async_remove_config_entry_device"
    )


@pytest.mark.parametrize("model", PLANS)
def test_the_manual_says_what_each_variant_does(model):
    text = (ROOT / "docs/protocols.md").read_text()
    section = text.split(f"\n## {MODELS[model].name}")[1].split("\n## ")[0]
    results = dict(re.findall(r"^\| `(\w+)` \|.*\| (.+) \|$", section, re.MULTILINE))
    assert results.keys() == PLANS[model].RESULTS.keys()
    for name, expect in PLANS[model].RESULTS.items():
        assert results[name].startswith(expect.in_words()), name
