"""What the nodes stored in format version 1, on the example policy, still opens whole."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from nnrep_core.bag.buffer import read_buffer
from nnrep_core.certificate import Certificate
from nnrep_core.owned_folder import format_of
from nnrep_core.proof.check import check_certificate
from nnrep_core.version_store import VersionStore
from nnrep_monitor.buffer import Buffer
from support.versions import Leg


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "stored")


def test_the_store_resumes_its_last_version_and_the_certificate_still_proves(stored):
    store = VersionStore(stored / "versions")
    assert store.last_running(store.load(1).fingerprint) == 2 and store.parent(2) == 1
    policy = store.load(2)
    certificate = Certificate.from_json(policy.certificate.decode())
    check_certificate(certificate, policy.network, policy.spec, policy.layout)
    assert (len(certificate.proofs[0].splits), len(certificate.proofs[0].lemmas)) == (11, 94)


def test_a_node_resumes_it_off_probation_and_upgrades_it_only_for_new_limits(stored):
    folder = stored / "versions"
    with closing(VersionStore(folder)) as store:
        first = store.load(1)
    leg = Leg(folder, first)
    assert leg.running.version == 2 and not leg.versions.on_probation and not leg.complaints
    leg.versions.roll_back("")
    assert format_of(folder) == ("nnrep-versions", 1)
    leg.set_limits(range="-14 <= ankle <= 20")
    assert format_of(folder) == ("nnrep-versions", 2)
    assert leg.log == [("start", 1, 0), ("swap", 2, 1), ("rollback", 1, 0), ("limits", 3, 1)]


def test_the_buffer_gives_every_step_and_a_monitor_takes_it_over(stored):
    steps = read_buffer(stored / "buffer")
    assert ([run.shape for run in steps.walking], len(steps.violations)) == ([(121, 50)], 20)
    buffer = Buffer(stored / "buffer", 1 << 20)
    assert (buffer.count("/nnrep/steps"), buffer.damaged) == (121, [])
