import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.proof import replay
from nnrep_core.proof.check import proved_regions
from nnrep_core.proof.tree import LEAF, PLAIN, Lemmas, Proof
from support.coarse import box, graph_of, lemma, proves

# y = relu(x) − relu(x) = 0, which only a split of x at zero shows. The variables are 0 to 4.
_ZERO = Network([[[1], [1]], [[1, -1]]], [[0, 0], [0]])
_WIDER = Network([[[1]] * 3, [[1] * 3]], [[0] * 3, [0]])
_HALVED = Proof(np.array([0, LEAF, LEAF]))


@pytest.mark.parametrize("arithmetic", ["float64", "float32"])
@pytest.mark.parametrize("proof", [PLAIN, _HALVED], ids=["leaf", "split"])
def test_a_box_on_which_float32_could_overflow_is_not_proved(arithmetic, proof):
    def is_proved(weight, x):
        network = Network([[[weight, 0], [0, 1]], [[0, 0]]], [[0, 0], [0]])  # 0 · inf is NaN
        graph = graph_of(network, "y[0] <= 1e30", arithmetic=arithmetic)
        regions = box([min(x, 0), 0], [max(x, 0), 1]) + box([0, 0], [1, 1])
        first, second = proved_regions(graph, regions, [proof] * 2, Deadline())
        assert second
        return first

    assert is_proved(1e20, 1e9) and is_proved(1e-20, -1e30)
    assert not is_proved(1e20, 1e19) and not is_proved(-1e20, 1e19)
    assert not is_proved(1e-20, -1e39) and not is_proved(1e-20, 1e39)


@pytest.mark.parametrize(("workers", "batch_size"), [(1, 100), (1, 3), (3, 2)])
def test_each_region_of_a_forest_needs_every_leaf_of_its_own_tree(workers, batch_size):
    graph = graph_of(_ZERO, "abs(y[0]) <= 0.01")
    graph.batch_size = batch_size
    left, right = np.array([0, 0, LEAF, LEAF, LEAF]), np.array([0, LEAF, 0, LEAF, LEAF])
    trees = [
        (-1, 1, _HALVED, True),
        (-1, 1, PLAIN, False),
        (-1, 3, Proof(left), True),
        (-1, 3, Proof(right), False),
        (-3, 1, Proof(right), True),
        (-3, 1, Proof(left), False),
        (1, 2, Proof(left), True),  # it closes before its splits
        (-1, 3, _HALVED, False),
    ] * 2
    lower, upper, proofs, expected = zip(*trees, strict=True)
    regions = Boxes(np.array(lower, float)[:, None], np.array(upper, float)[:, None])
    assert tuple(proved_regions(graph, regions, proofs, Deadline(), workers)) == expected


def test_a_lemma_counts_only_at_its_own_node():
    # y = relu(x) − x / 2 >= 0 needs the lower slope 1/2 wherever x crosses zero.
    graph = graph_of(Network([[[1], [1]], [[1, -0.5]]], [[0, 9], [4.5]]), "y[0] >= -0.05")

    def at(*nodes):
        found = [lemma(graph, 2 * graph.rows.start, node=node, slopes=128) for node in nodes]
        return Proof(_HALVED.splits, Lemmas.join(found))

    regions = box(-1, 2) + box(-2, 1)
    proofs = [at(1), at(1), at(2), at(2, 2), at(0), at(), at(2, 1), at(2, 1)]
    proved = proved_regions(graph, regions[np.arange(8) % 2], proofs, Deadline(), 1)
    assert proved.tolist() == [True, False, False, True, True, False, True, True]


def test_a_proof_that_would_fill_the_memory_is_refused(monkeypatch):
    graph = graph_of(_ZERO, "abs(y[0]) <= 0.01")
    monkeypatch.setattr(replay, "MAX_OPEN_BYTES", 4 * 2 * 8 * graph.variable_count)
    assert proves(graph, box(-1, 1), _HALVED)
    monkeypatch.setattr(replay, "MAX_OPEN_BYTES", replay.MAX_OPEN_BYTES - 1)
    with pytest.raises(ValueError, match="too deep"):
        proves(graph, box(-1, 1), _HALVED)


@pytest.mark.parametrize(
    "splits", [[], [0], [LEAF, LEAF], [LEAF, 0, LEAF], [0, LEAF, LEAF, 0, LEAF]]
)
def test_splits_must_form_a_tree(splits):
    with pytest.raises(ValueError, match="do not form a tree"):
        proves(graph_of(_ZERO), box(-1, 1), Proof(np.array(splits, np.int64)))


@pytest.mark.parametrize("variable", [-2, 5])
def test_a_split_must_name_a_variable(variable):
    with pytest.raises(ValueError, match="does not exist"):
        proves(graph_of(_ZERO), box(-1, 1), Proof(np.array([variable, LEAF, LEAF])))


def test_lemmas_must_fit_the_tree_and_the_graph():
    graph = graph_of(_ZERO)
    fitting = lemma(graph, 2, on=dict.fromkeys(range(5), 1.0))
    both_ends = Lemmas.join([fitting, lemma(graph, 9)])
    assert not proves(graph, box(-1, 1), Proof(PLAIN.splits, both_ends))
    misfits = [lemma(graph, target) for target in (-2, 0, 1, 10)]
    misfits += [lemma(graph, 2, node=node) for node in (-1, 1)]
    misfits += [lemma(graph, 2, on=on) for on in ({-1: 1}, {5: 1}, {1: 1, 2: np.inf})]
    too_many = np.zeros((1, 6), np.int32), np.zeros((1, 6))
    misfits.append(Lemmas(fitting.node, fitting.target, fitting.slopes, *too_many))
    for lemmas in [*(Lemmas.join([fitting, one]) for one in misfits), lemma(graph_of(_WIDER), 2)]:
        with pytest.raises(ValueError, match="do not fit"):
            proves(graph, box(-1, 1), Proof(PLAIN.splits, lemmas))


def test_no_lemma_may_bound_an_input():
    graph = graph_of(Network([[[1, 1, 1]]], [[0]]))
    with pytest.raises(ValueError, match="do not fit"):
        proves(graph, box([0] * 3, [1] * 3), Proof(PLAIN.splits, lemma(graph, 5)))


def test_the_bounds_of_a_case_that_may_overflow_are_not_handed_down():
    large = 0.75 * 2.0**100
    network = Network([[[1], [-1]], [[large, large]]], [[0, 0], [0]])
    graph = graph_of(network, "x[0] <= 0 or x[0] >= 0")
    assert proves(graph, box(-1, 0)) and proves(graph, box(0, 1))
    assert not proves(graph, box(-1, 1), _HALVED)
