"""A change of limits is a version, and nothing but another such change loosens them."""

import errno

import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.owned_folder import format_of
from nnrep_core.policy import Policy
from nnrep_core.version_store import VersionStore
from support.example_versions import LAYOUT, NETWORK, SPEC, certified, limits_text, shifted, sleeper
from support.versions import Leg

TIGHT = "-14 <= ankle <= 6"
CLIPPED = Network(NETWORK.weights, NETWORK.biases, ["relu"] * 3 + ["clip:-13.9:5.9"])


@pytest.fixture
def leg(tmp_path):
    return Leg(tmp_path)


def state(leg):
    policy = leg.running.policy
    return policy.network.digest, policy.spec.predicates[0].expression, bool(policy.certificate)


def test_tighter_limits_are_eased_into_and_survive_a_restart(leg):
    while (last := leg.walk(0.1)[-1:]).sum() < 11:
        pass
    leg.set_limits(range="-14 <= ankle <= 2")
    commands = np.concatenate([last, leg.walk(2)])
    np.testing.assert_allclose(np.diff(commands[:5]), -2, atol=1e-6)
    assert np.abs(np.diff(commands)).max() <= 2 and commands[12:].max() <= 2
    leg.restart()
    assert leg.walk(2).max() <= 2 and leg.log == [("start", 1, 0), ("limits", 2, 1)]
    assert format_of(leg.folder) == ("nnrep-versions", 2) and not leg.complaints


def test_loosening_gives_back_the_motion_that_a_repair_took_away(leg):
    usual = leg.walk(4).max()
    leg.set_limits(range=TIGHT)
    leg.swap(CLIPPED)  # the recent windows were all walked under the old limits
    assert leg.walk(4)[20:].max() < 6 < usual - 5
    leg.set_limits()
    assert leg.walk(4).max() == pytest.approx(usual, abs=2)
    leg.swap(shifted(0.01)[0])  # and these partly under the tight ones
    leg.versions.roll_back(""), leg.versions.roll_back("")
    assert state(leg) == (CLIPPED.digest, TIGHT, True)


def test_a_certificate_stays_only_with_the_spec_that_it_proves(tmp_path):
    leg = Leg(tmp_path, Policy(NETWORK, LAYOUT, SPEC, certified(NETWORK)))
    leg.set_limits(range=TIGHT)
    assert not leg.running.policy.certificate and not leg.versions.store.load(2).certificate
    leg.set_limits()
    leg.restart()
    assert leg.running.policy.certificate == certified(NETWORK)


def test_a_rollback_takes_the_earlier_weights_and_keeps_the_limits(leg):
    leg.swap(shifted(0.01)[0])
    leg.set_limits(range="-14 <= ankle <= 20"), leg.set_limits(range=TIGHT)
    leg.versions.roll_back("")
    leg.restart()
    assert state(leg) == (NETWORK.digest, TIGHT, False) and leg.log[-1] == ("rollback", 5, 1)
    with pytest.raises(InputError, match="never loosens the limits.*--loosen"):
        leg.versions.roll_back("")


def test_a_swap_that_was_proved_for_the_old_limits_comes_too_late(leg):
    network, certificate = shifted(0.01)
    leg.set_limits(range=TIGHT)
    for version, cause in ((1, "built on version 1"), (2, "another spec")):
        with pytest.raises(InputError, match=cause):
            leg.versions.swap((version, NETWORK.digest), network, certificate, "", {})


@pytest.mark.parametrize(
    "damaged, weights", [([3], shifted(0.01)[0]), ([2], NETWORK), ([1, 2, 3], NETWORK)]
)
def test_damage_to_the_store_does_not_loosen_the_limits(leg, damaged, weights):
    leg.swap(shifted(0.01)[0])
    leg.set_limits(range=TIGHT)
    for number in damaged:
        (leg.folder / f"{number:06d}" / "spec.yaml").write_text(limits_text(rate=None))
    for _ in range(2):
        leg.restart()
        assert state(leg) == (weights.digest, TIGHT, False) and leg.log[-1][:2] == ("fallback", 4)
    assert f"version {damaged[-1]} is damaged" in leg.complaints[0]


def test_a_full_disk_refuses_new_limits_but_not_a_probation_s_rollback(leg, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    leg.swap(sleeper())
    leg.set_limits(range=TIGHT)
    (
        monkeypatch.setattr(VersionStore, "add", full),
        monkeypatch.setattr(VersionStore, "record", full),
    )
    with pytest.raises(InputError, match="No space left"):
        leg.set_limits()
    leg.walk(3.2)
    assert state(leg) == (NETWORK.digest, TIGHT, False) and leg.running.version == 4


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty|predicates"),
        ("predicates: [", "spec"),
        (limits_text(range="knee <= 3"), "unknown name 'knee'"),
        (limits_text(range="24 <= ankle <= -14"), "nothing can satisfy 'range'"),
        (limits_text(more="ankle >= 1000 + femur_angle"), "while the sensors are within"),
    ],
)
def test_a_bad_or_unsatisfiable_spec_is_refused(leg, text, cause):
    with pytest.raises(InputError, match=cause):
        leg.versions.judge_limits(text)
