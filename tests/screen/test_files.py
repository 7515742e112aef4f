"""How the cards reach the browser."""

import pytest
from homeassistant.components import frontend
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.setup import async_setup_component

from custom_components.powerhouse.screen.files import FOLDER, PREFIX, CardFiles
from tests.rig import Y702, only

OTHER = "/local/other.js"


def listed(hass):
    return [item["url"] for item in hass.data[LOVELACE_DATA].resources.async_items()]


@pytest.fixture(scope="module")
def url():
    return CardFiles.read().entry_url


def test_a_change_to_any_module_changes_every_address(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "powerhouse.js").write_text("import './lib/dom.js';")
    folders = []
    for text in ("one", "two", "one"):
        (tmp_path / "lib/dom.js").write_text(text)
        folders.append(CardFiles.read(tmp_path).entry_url.rpartition("/")[0])
    assert folders[0] == folders[2] != folders[1]


async def test_modules_are_served_under_this_version_only(
    hass, hass_client_no_auth, socket_enabled
):
    await async_setup_component(hass, "http", {})
    hass.http.register_view(files := CardFiles.read())
    client = await hass_client_no_auth()
    folder = files.entry_url.rpartition("/")[0]

    response = await client.get(f"{folder}/lib/dom.js")
    assert await response.read() == (FOLDER / "lib/dom.js").read_bytes()
    assert response.content_type == "text/javascript"
    assert "immutable" in response.headers["Cache-Control"]
    assert response.content_length < len(await response.read())
    assert response.headers["Vary"] == "Accept-Encoding"
    plain = await client.get(f"{folder}/lib/dom.js", headers={"Accept-Encoding": "identity"})
    assert plain.content_length == len(await response.read())
    for path in (f"{PREFIX}older/lib/dom.js", f"{folder}/missing.js", f"{folder}/types.d.ts"):
        assert (await client.get(path)).status == 404


@pytest.mark.parametrize("before", [[], ["older"], ["older", "oldest"]])
async def test_one_resource_names_this_version(rig, hass, hass_storage, url, before):
    urls = [OTHER, *(f"{PREFIX}{version}/powerhouse.js" for version in before)]
    items = [{"id": each, "type": "module", "url": each} for each in urls]
    hass_storage["lovelace_resources"] = {"version": 1, "data": {"items": items}}
    assert await async_setup_component(hass, "lovelace", {})
    await rig.add_line(only(Y702), settle=0)
    assert listed(hass) == [OTHER, url]


async def test_the_resource_goes_with_the_last_line_and_returns_with_the_next(rig, hass, url):
    assert await async_setup_component(hass, "lovelace", {})
    first, second = [await rig.add_line([], settle=0) for _ in range(2)]
    await hass.config_entries.async_remove(first.entry_id)
    assert listed(hass) == [url]
    await hass.config_entries.async_remove(second.entry_id)
    assert listed(hass) == []

    flow = await hass.config_entries.flow.async_init("powerhouse", context={"source": "user"})
    await hass.config_entries.flow.async_configure(flow["flow_id"], {"next_step_id": "simulated"})
    assert listed(hass) == [url]


async def test_resources_kept_in_yaml_are_left_alone(rig, hass, url):
    assert await async_setup_component(hass, "lovelace", {"lovelace": {"resource_mode": "yaml"}})
    # The frontend's own setup needs a package that the test harness lacks.
    hass.config.components.add("frontend")
    extra = hass.data[frontend.DATA_EXTRA_MODULE_URL] = frontend.UrlManager(
        lambda *_: None, [OTHER]
    )
    entry = await rig.add_line([], settle=0)
    assert (listed(hass), extra.urls) == ([], {OTHER, url})
    await hass.config_entries.async_remove(entry.entry_id)
    assert extra.urls == {OTHER}
