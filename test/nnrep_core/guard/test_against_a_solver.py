"""Whenever some command meets the spec, the guard's does. HiGHS shares no code with it."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from nnrep_core.guard import Guard
from support.guards import spec_of

INPUTS = 2


def random_spec(random, outputs):
    def inequality():
        on_y = random.normal(size=outputs) * (random.random(outputs) < 0.7)
        terms = [f"{c:.2f} * y[{j}]" for j, c in enumerate(on_y)]
        terms += [f"{random.normal():.2f} * x[{random.integers(INPUTS)}]"]
        return f"{' + '.join(terms)} {random.choice(['<', '<='])} {random.normal(0.5):.2f}"

    def joined(word, part, most):
        return f" {word} ".join(f"({part()})" for _ in range(random.integers(1, most + 1)))

    count = random.integers(1, 5)
    texts = [joined("or", lambda: joined("and", inequality, 2), 2) for _ in range(count)]
    return spec_of(texts, INPUTS, outputs)


def polyhedra(spec, x):
    """Yield on_y and room of each choice of options that has an inside, as HiGHS finds."""
    for options in itertools.product(*(clause.options for clause in spec.clauses)):
        on_y = np.vstack([option.on_y for option in options])
        room = np.concatenate([option.limit - option.on_x @ x for option in options])
        if linprog(0 * on_y[0], on_y, room - 1e-5, bounds=(-1e4, 1e4)).status == 0:
            yield on_y, room


def distance(on_y, room, y):
    """The nearest point of a polyhedron is the nearest of one of its flats: try them all."""
    sizes = range(1, len(y) + 1)
    flats = [list(rows) for n in sizes for rows in itertools.combinations(range(len(room)), n)]
    points = [y, *(y + np.linalg.pinv(on_y[f]) @ (room[f] - on_y[f] @ y) for f in flats)]
    return min(np.linalg.norm(p - y) for p in points if (on_y @ p <= room + 1e-7).all())


@pytest.mark.parametrize("outputs", [1, 2, 3])
def test_the_command_is_the_nearest_that_complies_whenever_any_does(outputs):
    random, met = np.random.default_rng(outputs), 0
    for _ in range(60):
        spec = random_spec(random, outputs)
        guard, x = Guard(spec, outputs), random.normal(size=INPUTS)
        parts, y = list(polyhedra(spec, x)), random.normal(size=outputs) * 3
        for scale in (1e300, 1e10, 1e4, 1):
            decision = guard.decide(x, y * scale)
            assert np.isfinite(decision.command).all()
            assert decision.violated != spec.holds(x, y * scale)
            broken = tuple(p.name for p in spec.predicates if not p.holds(x, decision.command))
            assert decision.conflicts == broken and not (parts and broken)
        np.testing.assert_allclose(guard.apply_all(x[None], y[None])[0], decision.command)
        if parts:
            least = min(distance(*part, y) for part in parts)
            assert np.linalg.norm(decision.command - y) == pytest.approx(least, abs=1e-5)
            met += 1
    assert 25 < met < 60
