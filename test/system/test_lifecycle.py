"""No lifecycle request ends the policy node, and a failed one says why."""

from lifecycle_msgs.msg import Transition

from nnrep import example
from support.example_versions import assert_no_tick_lost

VALID = {
    "active": {"deactivate": 4, "shutdown": 7},
    "inactive": {"cleanup": 2, "activate": 3, "shutdown": 6},
    "unconfigured": {"configure": 1, "shutdown": 5},
    "finalized": {},
}
LABELS = {"create", "configure", "cleanup", "activate", "deactivate", "shutdown", "destroy", "x"}
NUMBERS = {255, *(n for name, n in vars(Transition).items() if name.startswith("TRANSITION_"))}


def assert_refuses_the_invalid(rig, state):
    assert not any(rig.change_state(label) for label in LABELS - VALID[state].keys())
    assert not any(rig.change_state(number=n) for n in NUMBERS - {*VALID[state].values()})


def test_every_invalid_transition_is_refused_and_the_walk_goes_on(start):
    rig = start()
    assert len(NUMBERS) > 20
    rig.walk(0.5)
    assert_refuses_the_invalid(rig, "active")
    rig.walk(0.5)
    assert_no_tick_lost(rig, 100)
    for number, state in [(4, "inactive"), (2, "unconfigured"), (5, "finalized")]:
        assert rig.change_state(number=number)
        assert_refuses_the_invalid(rig, state)
    assert rig.status().level == "OK"


def test_a_failed_transition_is_an_error_with_its_cause(start, tmp_path):
    spec = tmp_path / "spec.yaml"
    rig = start(policy={"autostart": False, "spec": spec})
    assert not rig.change_state("configure")
    status = rig.status()
    assert status.level == "ERROR" and f"cannot configure: {spec}" in status.message
    spec.write_text(example.SPEC.read_text())
    assert rig.change_state("configure") and rig.status().level == "OK"
