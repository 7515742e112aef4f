"""English and Simplified Chinese say the same things."""

import json
import re
from pathlib import Path

import yaml
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import service

from custom_components.powerhouse.bus.errors import LinkCause
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.command import Nature
from custom_components.powerhouse.devices.doubts import Cause
from custom_components.powerhouse.devices.first_contact import Result
from custom_components.powerhouse.entities import TABLES
from custom_components.powerhouse.simulator import Scenario

INTEGRATION = Path(__file__).parent.parent / "custom_components/powerhouse"


def flatten(tree, prefix=""):
    flat = {}
    for key, value in tree.items():
        flat |= (
            flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


ENGLISH, CHINESE = (
    flatten(json.loads((INTEGRATION / f"translations/{language}.json").read_text()))
    for language in ("en", "zh-Hans")
)
SERVICES = yaml.safe_load((INTEGRATION / "services.yaml").read_text())


def test_both_languages_have_the_same_keys_and_placeholders():
    def placeholders(texts):
        return {key: set(re.findall(r"{(\w+)}", text)) for key, text in texts.items()}

    assert placeholders(CHINESE) == placeholders(ENGLISH)
    assert all(text.strip() for text in (*ENGLISH.values(), *CHINESE.values()))


def test_no_sentence_is_left_in_english():
    def has_sentence(text):
        return re.search(r"\b[a-z]+ [a-z]+\b", re.sub(r"{\w+}", "", text))

    assert not [key for key, text in CHINESE.items() if text.isascii() and has_sentence(text)]


async def test_every_entity_and_named_state_has_its_words(rig):
    ratios = dict.fromkeys(("pt_ratio", "system_pt_ratio", "incoming_pt_ratio"), 100.0)
    entry = await rig.add_line(
        data={"unit_1_speed": ratios, "unit_1_synchronizer": ratios}, settle=0
    )
    needed = {f"entity.button.{scenario}.name" for scenario in Scenario}
    for each in er.async_entries_for_config_entry(er.async_get(rig.hass), entry.entry_id):
        base = f"entity.{each.domain}.{each.translation_key}"
        capabilities = each.capabilities or {}
        needed.add(f"{base}.name")
        needed |= {f"{base}.state.{o}" for o in capabilities.get("options", ()) if not o.isdigit()}
        needed |= {
            f"{base}.state_attributes.event_type.state.{each}"
            for each in capabilities.get("event_types", ())
        }
    assert needed - ENGLISH.keys() == set()
    named = {key for key in ENGLISH if re.fullmatch(r"entity\.\w+\.\w+\.name", key)}
    assert named - needed == set()


def test_every_action_and_link_repair_has_its_words():
    needed = {f"issues.line_{cause}.description" for cause in LinkCause}
    for action, described in SERVICES.items():
        needed.add(f"services.{action}.description")
        needed |= {f"services.{action}.fields.{field}.name" for field in described["fields"]}
    assert needed - ENGLISH.keys() == set()


def test_every_doubt_has_its_repair():
    for cause in Cause:
        for texts in (ENGLISH, CHINESE):
            assert "{name}" in texts[f"issues.reading_{cause}.title"]
            assert "{device}" in texts[f"issues.reading_{cause}.description"]


def test_the_first_contact_check_has_its_words_at_both_entrances():
    needed = {f"common.journal_event_first_contact_{result}" for result in Result}
    for model in MODELS.values():
        assert set(model.panel.options) <= set(model.variants)
        needed |= {f"selector.variant.options.{name}" for name in model.variants}
        fields = [("panel", item.key) for item in model.panel.items]
        fields += [("panel", "options")] * bool(model.panel.options)
        primaries = TABLES[model.key].primaries
        fields += [("ratios", key) for row in primaries for key in (row.key, row.ratio)]
        needed |= {
            f"{flow}.step.{step}.{part}.{key}"
            for flow in (f"config_subentries.{model.key}", "issues.first_contact.fix_flow")
            for step, key in fields
            for part in ("data", "data_description")
        }
    assert needed - ENGLISH.keys() == set()


async def test_the_editor_has_a_form_for_every_action(rig):
    await rig.add_line(settle=0)
    described = (await service.async_get_all_descriptions(rig.hass))["powerhouse"]
    assert {name: set(each["fields"]) for name, each in described.items()} == {
        name: set(each["fields"]) for name, each in SERVICES.items()
    }


def test_the_maintenance_action_offers_every_item():
    offered = SERVICES["maintenance"]["fields"]["item"]["selector"]["select"]["options"]
    commands = (each for model in MODELS.values() for each in model.commands.values())
    assert set(offered) == {each.key for each in commands if each.nature is Nature.MAINTENANCE}


def test_no_dialog_puts_a_users_name_into_markdown_as_it_is():
    """A form's errors are plain text. Their placeholders hold names that are not escaped."""
    flows = ("config.", "config_subentries.", "options.", "issues.first_contact.fix_flow.")
    for key, text in ENGLISH.items():
        if key.startswith(flows) and ".error." not in key:
            assert not re.search(r"{(other|detail|name|host)}", text), key
