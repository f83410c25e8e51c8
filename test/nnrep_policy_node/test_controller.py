import math
from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.formats.specs import parse_spec
from nnrep_core.layout import Signal
from nnrep_core.network import Network
from nnrep_policy_node.controller import Controller, Mode, Tick
from nnrep_policy_node.wiring import Wiring
from support.policies import example_policy, random_network

NETWORK, SPEC, LAYOUT = example_policy()


def controller():
    return Controller(LAYOUT, SPEC, neutral_rad=0.0, ease_rate_rad_s=100.0)


@pytest.mark.parametrize("seed", range(5))
def test_no_order_of_rows_swaps_and_dropouts_breaks_range_or_rate(seed):
    random, subject = np.random.default_rng(seed), controller()
    networks = [NETWORK, *(random_network(50, 8, 1, seed=n) for n in range(3))]
    commands, network = [0.0], NETWORK
    for event in random.choice(4, 2000, p=[0.94, 0.02, 0.02, 0.02]):
        tick = None
        if event == 0:
            tick = subject.step(network, random.uniform(-1, 1, 4).tolist())
        elif event == 1 and subject.started:
            tick = subject.ease(hold=random.random() < 0.5)
        elif event == 2:
            subject.restart()
        else:
            network = networks[random.integers(4)]
        if tick is not None:
            commands.append(math.degrees(tick.command[0]))
    assert len(commands) > 1500 and min(commands) >= -14 and max(commands) <= 24
    assert 1.99 < np.abs(np.diff(commands)).max() <= 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_network_that_overflows_gives_the_neutral_angle():
    weights = [np.full((1, 50), 1e38), *[[[1e38]]] * 9]
    network, subject = Network(weights, [[1.0]] * 10), controller()
    ticks = [subject.step(network, [1.0] * 4) for _ in range(10)]
    assert ticks[:9] == [None] * 9 and (ticks[9].mode, ticks[9].command) == (Mode.DROPOUT, [0.0])


@pytest.mark.parametrize(
    "signal, cause",
    [
        (Signal("femur_angel", "deg"), "did you mean 'femur_angle'"),
        (Signal("femur_angle", "rad/s"), "one of deg, rad"),
        (Signal("previous", "deg", feedback="ankle"), "no IMU signal"),
    ],
)
def test_a_layout_that_no_sensor_can_feed_is_refused(signal, cause):
    with pytest.raises(InputError, match=cause):
        Wiring(replace(LAYOUT, signals=(signal,)))


def constant(*outputs):
    return Network([np.zeros((len(outputs), LAYOUT.input_size))], [list(outputs)])


def last_tick(subject, network):
    return [subject.step(network, [0.0] * 4) for _ in range(30)][-1]


@pytest.mark.parametrize("break_at", [None, 35])
def test_a_takeover_makes_no_jump_even_where_the_spec_limits_no_rate(break_at):
    spec = parse_spec("predicates: {range: -14 <= ankle <= 24}", None, LAYOUT)
    old, new = (Controller(LAYOUT, spec, neutral_rad=0.0, ease_rate_rad_s=0.5) for _ in range(2))
    new.resume(Tick.from_bytes(last_tick(old, constant(-10.0)).to_bytes()), under_way=True)
    ticks = []
    for index in range(120):
        if index == break_at:
            ticks += [new.ease(hold=False) for _ in range(50)]
        ticks.append(new.step(constant(20.0), [0.0] * 4))
    commands = np.degrees([tick.command[0] for tick in ticks])
    assert np.abs(np.diff(commands, prepend=-10)).max() <= 0.61
    assert ticks[-1].mode is Mode.POLICY and commands[-1] == pytest.approx(20)


def test_outputs_of_any_unit_go_on_from_another_controllers_tick():
    outputs = (
        Signal("ankle", "deg"),
        Signal("knee", "N·m", mean=5.0, std=10.0, neutral=2.0, ease_rate=100.0),
        Signal("motor", "rad/s"),
    )
    layout = replace(LAYOUT, outputs=outputs)
    spec = parse_spec("predicates: {torque: 3 <= knee <= 30}", None, layout)
    old, new = (Controller(layout, spec, neutral_rad=0.0, ease_rate_rad_s=1.0) for _ in range(2))
    last = last_tick(old, constant(10.0, 2.0, 3.0))
    new.resume(Tick.from_bytes(last.to_bytes()), under_way=True)
    commands = [new.ease(hold=False).command for _ in range(50)]
    assert commands[0] == pytest.approx([math.radians(10) - 0.01, 24, 0])
    assert commands[-1] == pytest.approx([0, 3, 0], abs=1e-6)


def test_a_window_that_is_not_admitted_never_reaches_the_network():
    subject = controller()
    last_tick(subject, constant(10.0))
    tick = subject.step(None, [0.0] * 4, admits=lambda x: False)
    assert tick.mode is Mode.DROPOUT and math.degrees(tick.command[0]) == pytest.approx(8)
