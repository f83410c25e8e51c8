from dataclasses import replace

import pytest

from nnrep_core.audit_log import Event
from nnrep_core.errors import InputError
from nnrep_core.policy import Policy
from nnrep_core.version_store import DamagedVersion, VersionStore
from support.policies import example_policy

NETWORK, SPEC, LAYOUT = example_policy()
POLICY = Policy(NETWORK, LAYOUT, SPEC, b"{}")
EVENT = Event(action="start", version=1, parent=0, origin=POLICY.fingerprint, reason="why")


@pytest.fixture
def folder(tmp_path):
    store = VersionStore(tmp_path)
    store.add(POLICY, 0)
    store.log.append(EVENT)
    store.close()
    return tmp_path


def test_a_version_and_its_log_reopen_unchanged(folder):
    store = VersionStore(folder)
    assert (store.load(1).fingerprint, store.load(1).certificate) == (POLICY.fingerprint, b"{}")
    assert store.log.events == [EVENT]
    assert (store.last_running(POLICY.fingerprint), store.last_running("another")) == (1, 0)


@pytest.mark.parametrize("name", [*POLICY.to_files(), "manifest.json"])
@pytest.mark.parametrize("harm", ["cut", "missing"])
def test_damage_to_any_file_is_noticed(folder, name, harm):
    path = folder / "000001" / name
    path.write_bytes(path.read_bytes()[:-1]) if harm == "cut" else path.unlink()
    with pytest.raises(DamagedVersion, match="version 1"):
        VersionStore(folder).load(1)


def test_a_torn_log_line_costs_only_itself(folder):
    with (folder / "audit.jsonl").open("ab") as log:
        log.write(b'{"time": "20')
    store = VersionStore(folder)
    store.log.append(replace(EVENT, action="rollback"))
    store.close()
    log = VersionStore(folder).log
    assert ([event.action for event in log.events], log.damaged_lines) == (["start", "rollback"], 1)


def test_a_write_that_a_crash_cut_short_is_no_version(folder):
    (folder / ".staging").mkdir()
    (folder / ".staging" / "spec.yaml").write_text("half")
    store = VersionStore(folder)
    assert store.add(POLICY, 1) == 2 and store.load(2).fingerprint == POLICY.fingerprint


def test_a_second_writer_is_refused(folder):
    VersionStore(folder)
    with pytest.raises(InputError, match="another node is using"):
        VersionStore(folder)


def test_a_later_format_is_refused(folder):
    (folder / "nnrep.json").write_text('{"format": "nnrep-versions", "format_version": 3}')
    with pytest.raises(InputError, match="version 3.*upgrade"):
        VersionStore(folder)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="holds other files"):
        VersionStore(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
