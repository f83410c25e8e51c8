import numpy as np
import pytest

from nnrep_repair.rollout import Wiring, roll_out
from nnrep_repair.samples.layer import FreeLayer
from nnrep_repair.samples.unrolled import Unrolled
from support.feedback_loops import LAYOUT, walk
from support.tiny_repairs import random_network


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_gradient_through_time_matches_differences_of_rollouts(number):
    layer = FreeLayer(random_network((6, 8, 8, 1), seed=2), number)
    x, wiring = walk(8)[0], Wiring(LAYOUT)
    history = x[0, wiring.columns][..., None].astype(np.float32)
    loop = Unrolled(layer, layer.original.astype(np.float32), wiring, x[..., None], history)
    direction = 1e-4 * np.random.default_rng(0).normal(size=layer.original.shape)
    behind, here, ahead = (
        roll_out(layer.network_with(layer.original + sign * direction), LAYOUT, x).commands.sum()
        for sign in (-1, 0, 1)
    )
    assert loop.commands.sum() == pytest.approx(here, rel=1e-4)
    slope = np.vdot(loop.gradient(np.ones_like(loop.commands)), direction)
    assert slope == pytest.approx((ahead - behind) / 2, rel=0.02)
