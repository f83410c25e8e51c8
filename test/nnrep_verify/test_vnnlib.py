import itertools

import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_verify.vnnlib import read_vnnlib

_DECLARED = "".join(f"(declare-const {name} Real)" for name in ("X_0", "X_1", "Y_0", "Y_1")) + "\n"
_BOX = "(assert (<= -1 X_0 1)) (assert (>= X_1 -1)) (assert (<= X_1 1))\n"
_HEAD = _DECLARED + _BOX
# Halves are exact in float64, and land on the limits, where strictness matters.
_GRID = np.array(list(itertools.product(np.arange(-1.5, 1.6, 0.5), repeat=4)))


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "claim.vnnlib").write_text(text)
        return read_vnnlib(tmp_path / "claim.vnnlib", inputs=2, outputs=2)

    return read


@pytest.mark.parametrize(
    ("condition", "meaning"),
    [
        ("(>= Y_0 0.5)", lambda a, b, y, z: y >= 0.5),
        ("(> Y_0 Y_1) ; a note (", lambda a, b, y, z: y > z),
        ("(not (<= Y_0 5e-1))", lambda a, b, y, z: y > 0.5),
        ("(= Y_0 (- X_1))", lambda a, b, y, z: y == -b),
        ("(not (= Y_0 Y_1))", lambda a, b, y, z: y != z),
        (
            "(<= (+ (* 2 Y_0) (/ X_0 2) 1) (- Y_1 X_1 1))",
            lambda a, b, y, z: 2 * y + a / 2 + 2 <= z - b,
        ),
        ("(and (< X_0 0.5) (<= Y_0 0))", lambda a, b, y, z: a < 0.5 and y <= 0),
        (
            "(and (or (<= Y_0 -1) (>= Y_0 1)) (not (and (< Y_1 0) (> Y_1 -1))))",
            lambda a, b, y, z: abs(y) >= 1 and not -1 < z < 0,
        ),
        (
            "(and (or (<= X_0 -0.5) (and (>= X_0 0.5) (>= X_1 0))) (>= Y_0 Y_1))",
            lambda a, b, y, z: (a <= -0.5 or (a >= 0.5 and b >= 0)) and y >= z,
        ),
        (
            "(or (and (<= X_0 0) (>= Y_0 1)) (and (>= X_0 -0.5) (<= X_1 0) (<= Y_1 0)))",
            lambda a, b, y, z: (a <= 0 and y >= 1) or (a >= -0.5 and b <= 0 and z <= 0),
        ),
        ("(or (and (>= X_0 2) (>= Y_0 0)) (>= Y_1 1))", lambda a, b, y, z: z >= 1),
    ],
)
def test_the_spec_is_broken_in_the_boxes_exactly_where_the_file_is_satisfied(
    read, condition, meaning
):
    found, x, y = read(f"{_HEAD}(assert {condition}\n)"), _GRID[:, :2], _GRID[:, 2:]
    expected = [abs(point[:2]).max() <= 1 and meaning(*point) for point in _GRID]
    assert (found.boxes.contains(x) & ~found.spec.holds(x, y)).tolist() == expected


def test_a_disjunction_of_inputs_gives_one_box_each_and_one_shared_spec(read):
    found = read(f"{_HEAD}(assert (or (<= X_0 -0.5) (>= X_0 0.25))) (assert (>= Y_0 0))")
    assert found.boxes.lower.tolist() == [[-1, -1], [0.25, -1]]
    assert found.boxes.upper.tolist() == [[-0.5, 1], [1, 1]]
    assert len(found.spec.clauses) == 1


@pytest.mark.parametrize("seed", range(10))
def test_each_of_many_boxes_keeps_its_own_limit_whether_they_overlap_touch_or_not(read, seed):
    random = np.random.default_rng(seed)
    lower, limits = random.integers(-3, 3, (5, 2)) / 2, random.integers(-2, 3, 5) / 2
    upper = lower + random.integers(3, size=(5, 2)) / 2
    cases = [
        f"(and (<= {a} X_0 {c}) (<= {b} X_1 {d}) (>= Y_0 {limit}))"
        for a, b, c, d, limit in np.column_stack([lower, upper, limits])
    ]
    found, x, y = read(f"{_DECLARED}(assert (or {' '.join(cases)}))"), _GRID[:, :2], _GRID[:, 2:]
    inside = ((lower <= x[:, None]) & (x[:, None] <= upper)).all(axis=2)
    expected = (inside & (y[:, :1] >= limits)).any(axis=1)
    assert np.array_equal(found.boxes.contains(x) & ~found.spec.holds(x, y), expected)


def test_the_digest_follows_the_meaning_and_not_the_wording(read):
    conditions = "(>= Y_0 1)", "(<= 1.0  Y_0)", "(> Y_0 1)", "(>= Y_1 1)"
    first, same, *others = (read(f"{_HEAD}(assert {c})").spec.digest for c in conditions)
    assert first == same
    assert first not in others


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty|no lower bound"),
        (_HEAD, "nothing about the outputs"),
        (f"{_HEAD}(assert (>= Y_0 1)", r"line 3: this '\(' is never closed"),
        (f"{_HEAD}(assert (>= Y_0 1)))", "line 3: .* closes nothing"),
        (f"{_HEAD}(assert (>= Y_2 1))", "line 3: 'Y_2' is no number or declared variable"),
        (f"{_HEAD}(declare-const X_2 Real)", "the network has 2 inputs"),
        (f"{_HEAD}(declare-const Y_0 Int)", "declare inputs as"),
        (f"{_HEAD}(assert (>= (* Y_0 Y_1) 1))", "not affine"),
        (f"{_HEAD}(assert (>= (/ Y_0 0) 1))", "not affine"),
        (f"{_HEAD}(assert (>= (abs Y_0) 1))", "expected a number"),
        (f"{_HEAD}(assert (>= Y_0 nan))", "no number"),
        (f"{_HEAD}(assert (>= Y_0 1e999))", "beyond float64"),
        (f"{_HEAD}(assert (>= Y_0 (* 1e300 1e300)))", "beyond float64"),
        (f"{_HEAD}(assert Y_0)", "expected a condition"),
        (f"{_HEAD}(push 1)", "cannot read 'push'"),
        (f"{_HEAD}(assert (>= X_0 2)) (assert (>= Y_0 1))", "contradict"),
        (f"{_DECLARED}(assert (<= 0 X_0 X_1 1)) (assert (>= Y_0 1))", "X_1 has no lower bound"),
        (_HEAD + "(assert (or (>= Y_0 1) (>= Y_1 1)))" * 30, "expands to more than"),
        (_HEAD + "(" * 1000, "nest deeper"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_explained_with_the_files_name(read, text, message):
    with pytest.raises(InputError, match=message) as raised:
        read(text)
    assert "claim.vnnlib" in str(raised.value)
