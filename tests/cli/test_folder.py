import json

import pytest

from custom_components.powerhouse.cli.errors import CommandError
from custom_components.powerhouse.cli.folder import DemoFolder


def contents(path):
    return {file: file.is_file() and file.read_bytes() for file in path.rglob("*")}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("configuration.yaml", "holds a Home Assistant configuration"),
        (".storage/auth", "holds a Home Assistant configuration"),
        ("letter.txt", "holds files"),
    ],
)
def test_someone_elses_folder_is_refused_untouched(tmp_path, name, cause):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(CommandError, match=cause), DemoFolder(tmp_path).claim():
        pass
    assert contents(tmp_path) == before


def test_a_file_is_not_a_folder(tmp_path):
    (file := tmp_path / "file").write_text("mine")
    with pytest.raises(CommandError, match="Not a directory"), DemoFolder(file).claim():
        pass
    assert file.read_text() == "mine"


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    folder = DemoFolder(tmp_path / "new" / "演示")
    with folder.claim(), pytest.raises(CommandError, match="already running"), folder.claim():
        pass


def test_a_second_claim_keeps_edits_and_restores_what_is_missing(tmp_path):
    folder = DemoFolder(tmp_path)
    with folder.claim():
        (tmp_path / "configuration.yaml").write_text("sun:")
        (tmp_path / ".storage/lovelace.powerhouse_station").write_text("{}")
    before = contents(tmp_path)
    (tmp_path / "scenes.yaml").unlink()
    with folder.claim():
        assert contents(tmp_path) == before


def test_each_folder_has_its_own_password(tmp_path):
    one, other = DemoFolder(tmp_path / "one"), DemoFolder(tmp_path / "other")
    with one.claim(), other.claim():
        assert one.password() != other.password()


def test_the_stored_address_is_replaced_at_each_start(tmp_path):
    folder = DemoFolder(tmp_path)
    with folder.claim():
        folder.listen_on(8200)
        folder.listen_on(8300)
    stored = json.loads((tmp_path / ".storage/http").read_text())
    assert stored["data"] == {"server_host": ["127.0.0.1"], "server_port": 8300}
