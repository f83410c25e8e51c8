"""A store, its layout and certificates, and a buffer in format version 2 still open whole.

The store's network has ELU, tanh and a clip. It was repaired, passed, had its limit tightened from
25 to 20 N·m, and was repaired again.
"""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from nnrep_core.bag.buffer import read_buffer
from nnrep_core.certificate import Certificate
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.proof.check import check_certificate
from nnrep_core.version_store import VersionStore
from nnrep_monitor.buffer import Buffer
from support.versions import Leg

STORE = Path(__file__).with_name("version_2") / "versions"


def test_the_layout_means_what_it_meant():
    layout = read_layout(STORE / "000001" / "layout.yaml")
    (load, knee), (torque,) = layout.signals, layout.outputs
    assert (load.limits, load.source.field, load.source.scale) == (
        (-50, 2000),
        "wrench.force.z",
        -1,
    )
    assert (knee.source.joint, knee.source.hold_s) == ("knee", 0.1)
    assert (torque.unit, torque.neutral, torque.ease_rate) == ("N·m", 1, 40)


def test_the_network_runs_as_it_ran_and_the_certificate_still_proves():
    folder = STORE / "000004"
    network = read_network(folder / "network.safetensors")
    assert network([1, -1, 0.5, 0]) == pytest.approx([-0.04533299])
    layout = read_layout(folder / "layout.yaml")
    certificate = Certificate.from_json((folder / "certificate.json").read_text())
    assert (certificate.format_version, certificate.activations) == (
        2,
        ("elu", "tanh", "clip:-3:3"),
    )
    check_certificate(
        certificate, network, read_spec(folder / "spec.yaml", network, layout), layout
    )


def test_a_node_resumes_its_limits_and_its_probation(tmp_path):
    folder = shutil.copytree(STORE, tmp_path / "versions")
    with closing(VersionStore(folder)) as store:
        first = store.load(1)
    leg, seen = Leg(folder, first), []
    for _ in range(3):
        limit = leg.running.policy.spec.predicates[0].expression[-2:]
        seen.append(
            (leg.running.version, leg.running.weights_from, limit, leg.versions.on_probation)
        )
        if leg.running.weights_from > 1:
            leg.versions.roll_back("")
    assert seen == [(4, 4, "20", True), (3, 2, "20", False), (5, 1, "20", False)]
    assert not leg.complaints


def test_a_killed_monitors_buffer_gives_every_step_and_another_takes_it_over(tmp_path):
    folder = shutil.copytree(STORE.with_name("buffer"), tmp_path / "buffer")
    steps = read_buffer(folder)  # five of them are only in the journal
    assert ([run.shape for run in steps.walking], len(steps.violations)) == ([(88, 50)], 46)
    buffer = Buffer(folder, 1 << 20)
    assert (buffer.count("/nnrep/steps"), buffer.damaged) == (88, [])
