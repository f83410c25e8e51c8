import numpy as np
import pytest

from nnrep_core.network import Network
from nnrep_core.rollout import roll_out, runs
from support.feedback_loops import LAYOUT, walk

# Commands the previous ankle angle plus 1, in physical units.
STEPPER = Network([[[0, 0, 0, 0, 0, 0.5]]], [[2.5 / 4]])


def degrees(y):
    return y[:, 0] * 4 - 0.5


def test_a_gap_splits_the_walk():
    x = np.delete(walk(30)[0], [10, 11], axis=0)
    assert runs(LAYOUT, x) == [slice(0, 10), slice(10, 28)]
    assert runs(LAYOUT, x[:0]) == []


def test_commands_are_fed_back_and_each_run_starts_from_its_recording():
    x = np.delete(walk(9)[0], 4, axis=0)
    previous = x[:, -1] * 2 + 1
    expected = np.concatenate([previous[start] + np.arange(1, 5) for start in (0, 4)])
    assert degrees(roll_out(STEPPER, LAYOUT, x).commands) == pytest.approx(expected)


def test_the_guarded_command_is_what_comes_back():
    rollout = roll_out(STEPPER, LAYOUT, walk(20)[0], guard=lambda x, y: np.minimum(y, 5.5 / 4))
    assert degrees(rollout.commands)[-1] == pytest.approx(5)
    assert degrees(rollout.raw)[-1] == pytest.approx(6)
