"""What the policy node asks of new weights: first on its recent windows, and then on probation."""

from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.formats.specs import parse_spec
from nnrep_core.network import Network
from nnrep_core.owned_folder import format_of
from nnrep_core.policy import Policy
from nnrep_policy_node.rehearsal import Rehearsal
from nnrep_policy_node.version_settings import SwapSettings
from nnrep_ros.warm_child import ChildFailed, WarmChild
from nnrep_ros.weights import from_weights, to_weights
from support.example_versions import LAYOUT, NETWORK, SPEC, shifted, sleeper, with_extra_output
from support.policies import example_walk
from support.versions import Leg

HARMLESS, ALSO_HARMLESS = shifted(0.01)[0], shifted(-0.01)[0]
WALK = example_walk(6).x
LIVELIEST = WALK[:, 48].max()
FROZEN = NETWORK.with_layer(4, np.zeros_like(NETWORK.weights[3]), [0.0])


@pytest.fixture
def leg(tmp_path):
    return Leg(tmp_path)


def runs(leg, network):
    return leg.running.policy.network.digest == network.digest


@pytest.mark.parametrize(
    "network, cause",
    [
        (sleeper(), r"violate the spec on \d+.*running version on .*swap.max_rise"),
        (shifted(-2.5)[0], "swap.max_"),
        (FROZEN, "move ankle by .* deg on average, but swap.max_move_rad allows 2.86"),
    ],
)
def test_a_true_certificate_does_not_let_poor_weights_in(leg, network, cause):
    leg.walk(6)
    with pytest.raises(InputError, match=cause):
        leg.swap(network)
    assert leg.log == [("start", 1, 0)] and runs(leg, NETWORK)


def test_the_walk_is_remembered_through_a_long_stand(leg):
    leg.walk(10), leg.walk(25, standing=True)
    with pytest.raises(InputError, match="violate the spec"):
        leg.swap(sleeper())


@pytest.mark.parametrize(
    "unit, network, cause",
    [
        (
            "deg",
            with_extra_output(48, 200, LIVELIEST - 0.1),
            "on one tick, but swap.max_move_rad allows 14.3",
        ),
        ("N·m", FROZEN, "N·m on average, but swap.max_move_share"),
    ],
)
def test_a_move_is_limited_on_single_ticks_too_and_in_any_unit(unit, network, cause):
    layout = replace(LAYOUT, outputs=(replace(LAYOUT.outputs[0], unit=unit),))
    spec = parse_spec("predicates: {wide: abs(ankle) <= 1e6}", None, layout)
    rehearsal = Rehearsal(Policy(network, layout, spec), WALK, 0.0)
    limits = SwapSettings()
    with pytest.raises(InputError, match=cause):
        rehearsal.require_no_worse(NETWORK, NETWORK, limits)
    rehearsal.require_no_worse(NETWORK, network, limits)  # it is how the line began
    rehearsal.require_no_worse(NETWORK, NETWORK, SwapSettings(max_move_rad=9, max_move_share=9))


@pytest.mark.parametrize("stood_s", [0, 4])
def test_probation_rolls_back_weights_that_go_wrong_later(leg, stood_s):
    leg.walk(stood_s, standing=True)
    leg.swap(sleeper())
    assert leg.versions.on_probation
    leg.walk(3.2)
    assert leg.log[-1] == ("rollback", 1, 0) and not leg.versions.on_probation
    assert "probation failed: violations rose" in leg.versions.store.log.events[-1].reason


@pytest.mark.parametrize("walked_s", [0, 6])
def test_weights_that_do_no_worse_pass_once_and_for_all(leg, walked_s):
    leg.set_limits(range="-14 <= ankle <= 6")  # so that both violate often
    leg.walk(walked_s)
    leg.swap(HARMLESS)
    leg.walk(5.8)
    assert leg.versions.on_probation
    leg.walk(0.4)
    assert not leg.versions.on_probation
    leg.restart()
    assert runs(leg, HARMLESS) and not leg.versions.on_probation


def test_two_bad_swaps_a_second_apart_end_on_the_last_version_that_passed(leg):
    leg.swap(HARMLESS)
    leg.walk(6.2, standing=True)
    leg.swap(sleeper(40))
    leg.walk(1)
    leg.swap(sleeper(39))
    leg.walk(3.2)
    assert leg.log[1:] == [("swap", 2, 1), ("swap", 3, 2), ("swap", 4, 3), ("rollback", 2, 1)]


def test_a_version_that_was_replaced_on_probation_has_not_passed(leg):
    leg.swap(HARMLESS), leg.swap(ALSO_HARMLESS)
    leg.versions.roll_back("")
    assert runs(leg, HARMLESS) and leg.versions.on_probation
    leg.swap(sleeper())
    leg.walk(3.2)
    assert leg.running.version == 1


@pytest.mark.parametrize("stood_s", [0, 4])
def test_probation_survives_a_restart(leg, stood_s):
    leg.walk(stood_s, standing=True)
    leg.swap(sleeper())
    leg.walk(2)
    leg.restart()
    assert leg.running.version == 2 and leg.versions.on_probation
    leg.walk(3.2)
    leg.restart()
    assert leg.running.version == 1


@pytest.mark.parametrize("network, kept", [(HARMLESS, HARMLESS), (sleeper(), NETWORK)])
def test_tighter_limits_neither_end_a_probation_nor_fail_it(leg, network, kept):
    leg.walk(4, standing=True)
    leg.swap(network)
    leg.walk(1)
    leg.set_limits(range="-14 <= ankle <= 6")
    assert leg.versions.on_probation
    assert leg.walk(5.2)[20:].max() <= 6
    assert runs(leg, kept) and not leg.versions.on_probation


def test_a_grown_network_with_other_activations_is_sent_stored_and_restored(leg, tmp_path):
    clipped = Network(
        [*NETWORK.weights, [[1.0]]],
        [*NETWORK.biases, [0.0]],
        ["relu", "leaky_relu:1e-4", "elu:1e-4", "none", "clip:-13:23"],
    )
    sent, _ = from_weights(to_weights(clipped, b""))
    leg.swap(HARMLESS)
    assert format_of(tmp_path) == ("nnrep-versions", 1)
    leg.walk(2)
    leg.swap(sent), leg.swap(clipped.with_layer(5, [[1.0]], [0.001]))
    assert format_of(tmp_path) == ("nnrep-versions", 2)
    leg.versions.roll_back("")
    leg.restart()
    assert runs(leg, clipped) and not leg.complaints


def test_without_the_checker_no_swap_is_taken_and_no_suspect_is_cleared(leg, monkeypatch):
    def dead(*_):
        raise ChildFailed("ended with status -9")

    leg.swap(sleeper())
    monkeypatch.setattr(WarmChild, "ask", dead)
    with pytest.raises(InputError, match="the checker ended"):
        leg.swap(HARMLESS)
    leg.walk(3.2)
    assert leg.running.version == 1


def test_that_relu_was_only_assumed_is_sent_and_stored(tmp_path):
    guessed = Network(NETWORK.weights, NETWORK.biases, relu_assumed=True)
    leg = Leg(tmp_path, Policy(guessed, LAYOUT, SPEC))
    for network in (leg.versions.first_weights, leg.versions.store.load(1).network, NETWORK):
        assert from_weights(to_weights(network, b""))[0].relu_assumed == (network is not NETWORK)
