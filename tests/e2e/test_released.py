"""What each release stored opens whole in this one."""

import json
import shutil

import pytest

from .harness import ROOT, Demo
from .plant import Plant
from .released import holdings

FOLDERS = sorted(ROOT.glob("tests/released/*/holdings.json"))


def test_there_is_a_folder_to_open():
    assert FOLDERS


@pytest.mark.parametrize("listing", FOLDERS, ids=lambda path: path.parent.name)
def test_a_released_folder_opens_whole(listing, tmp_path):
    demo = Demo(tmp_path)
    shutil.copytree(listing.parent, demo.config, dirs_exist_ok=True)
    store = demo.config / ".storage/core.config_entries"
    stored = json.loads(store.read_text())
    with Plant() as plant:
        for entry in stored["data"]["entries"]:
            if "port" in entry["data"]:
                entry["data"]["port"] = plant.port
        store.write_text(json.dumps(stored))

        with demo:
            for device in demo.ws("powerhouse/devices")["devices"]:
                demo.wait_for(device["entities"]["connected"], "on")
            now = holdings(demo)
            assert not [e for e in demo.entities() if _is_orphan(demo, e)]

    for kind, then in json.loads(listing.read_text()).items():
        assert then, kind
        assert {key: now[kind].get(key) for key in then} == then, kind
    assert demo.complaints() == []


def _is_orphan(demo, entity):
    """The registry remembers an entity that the code no longer makes."""
    return not entity["disabled_by"] and demo.attributes(entity["entity_id"]).get("restored")
