"""Prove limits that were built into a network, by branch and bound on the built nodes alone.

In a clamp, a value as wide as the envelope allows cancels exactly, and only an exact dual shows
that. So each case is a small linear program over the gates, in which trained nodes are unknown.
"""

from dataclasses import dataclass, replace

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.relaxation import Relaxation
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import LEAF, SLOPE_STEPS, Lemmas, Proof
from nnrep_verify.branching import choose_row, failing_rows
from nnrep_verify.lemmas import lemmas_from

_NODES_PER_ROW = 100  # for each box
_FEW = 4  # a node that reads no more trained nodes than this was not trained
_UNKNOWN = 10.0  # widens a trained node's bounds, so that no dual leans on them
_GIVE = 1e-3  # a split yields this much to the excess, so that every program has a solution
_OUTWEIGH = 1e9  # a lemma's multipliers, over the row that it nominally bounds
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_SOLVER_OPTIONS = _TIGHT, {"presolve": False}, None  # in turn, as it may meet numerical trouble


@dataclass(frozen=True, eq=False)
class GateProofs:
    """`proofs` has one for each box, still to be checked; or none, and `row` is where it stuck."""

    proofs: tuple[Proof, ...] = ()
    row: int | None = None


def prove_gates(graph: Graph, boxes: Boxes, deadline: Deadline) -> GateProofs:
    """Search level by level, which is the order in which a proof lists its nodes."""
    gates, cases, box = _Gates(graph), Cases.of(graph, boxes), np.arange(len(boxes))
    was_split = np.zeros(cases.lower.shape, dtype=bool)
    owners, all_splits, lemmas = np.zeros(0, np.int64), [], []
    while len(cases):
        with np.errstate(all="ignore"):
            relaxation = tighten(graph, cases)
            if deadline.passed or relaxation.overflows.any():
                return GateProofs()
            is_open = ~cases.closed(graph)
            splits = np.where(is_open, choose_row(graph, cases), LEAF)
            broken = np.flatnonzero(is_open & (splits == LEAF))
            if len(broken):
                splits[broken], found = gates.bound(relaxation, broken, was_split)
                apply_lemmas(relaxation, found)
                lemmas.append(replace(found, node=found.node + len(owners)))
                is_open = ~cases.closed(graph)
        splits[~is_open] = LEAF
        owners = np.r_[owners, box]
        all_splits.append(splits)
        spent = np.bincount(owners)[box] > _NODES_PER_ROW * len(graph.limit)
        if (stuck := is_open & ((splits == LEAF) | spent)).any():
            return GateProofs(row=int(failing_rows(graph, cases)[stuck][0].argmax()))
        parents = np.flatnonzero(is_open)
        was_split[parents, splits[parents]] = True
        cases = cases.split(graph, parents, splits[parents])
        box, was_split = np.repeat(box[parents], 2), np.repeat(was_split[parents], 2, axis=0)
    splits, found, proofs = np.concatenate(all_splits), Lemmas.join(lemmas), []
    for own in (owners == index for index in range(len(boxes))):
        chosen = own[found.node]
        proofs.append(Proof(splits[own], found.take(chosen, own.cumsum()[found.node[chosen]] - 1)))
    return GateProofs(tuple(proofs))


class _Gates:
    """The nodes that were not trained, and those that they read.

    `variables` lists them, the rows, and all that those read, in order. `weight` gives each one's
    z from the values of the others, and `reach` (rows, variables) tells which ones a row rests on.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, spans = graph, [graph.inputs, *(layer.span for layer in graph.layers)]
        trained, opened, needed = np.zeros((3, graph.variable_count), dtype=bool)
        trained[graph.inputs] = opened[graph.outputs] = opened[graph.rows] = needed[graph.rows] = 1
        for layer, before in zip(graph.layers[:-1], spans, strict=False):
            many = max(layer.weight.shape[1] / 2, _FEW if before.start else 0)
            trained[layer.span] = np.count_nonzero(layer.weight[:, trained[before]], axis=1) > many
        needed[graph.outputs] = True
        needed[graph.inputs] = graph.layers[-1].weight[:, graph.inputs].any(axis=0)
        for layer, before in reversed(list(zip(graph.layers[:-1], spans, strict=False))):
            reads = layer.weight[opened[layer.span]] != 0
            by_built = reads[~trained[layer.span][opened[layer.span]]].any(axis=0)
            needed[before] |= reads.any(axis=0)
            opened[before] = by_built | (reads.any(axis=0) & ~trained[before])
        opened[graph.inputs] = False
        self.variables = np.flatnonzero(needed)
        self.opened, layer_of = opened[needed], graph.layer_of[needed]
        self.weight, self.bias = np.zeros((needed.sum(),) * 2), np.zeros(needed.sum())
        self.parts: list[tuple[Ints, Ints]] = []  # each layer's places in `variables`, and nodes
        for index, layer in enumerate(graph.layers):
            at = np.flatnonzero((layer_of == index) & self.opened)
            self.parts.append((at, self.variables[at] - layer.span.start))
            before = (
                np.r_[graph.inputs, graph.outputs] if layer.span == graph.rows else spans[index]
            )
            columns = np.searchsorted(
                self.variables, np.arange(len(needed))[before][needed[before]]
            )
            self.weight[np.ix_(at, columns)] = layer.weight[self.parts[-1][1]][:, needed[before]]
            self.bias[at] = layer.bias[self.parts[-1][1]]
        self.is_row = self.variables >= graph.rows.start
        self.reach = self.weight[self.is_row] != 0
        for _ in graph.layers:
            self.reach |= self.reach @ np.abs(self.weight) > 0

    def bound(self, relaxation: Relaxation, case: Ints, was_split: Bools) -> tuple[Ints, Lemmas]:
        """Return the gate to split in each case, and lemmas for those that need no split."""
        graph, cases = self._graph, relaxation.cases[case]
        failing = failing_rows(graph, cases)
        bounds = self._bounds(relaxation, case)
        cut = was_split[case][:, self.variables] & ~self.is_row
        programs = [self._program(bounds, at, failing[at], cut[at]) for at in range(len(case))]
        multipliers, places = np.zeros((2, len(case), graph.variable_count))
        scores, excess = np.zeros(bounds.lower.shape), np.zeros(len(case))
        for at, (program, values, duals) in enumerate(_solved(programs)):
            excess[at], h = values[-1], np.zeros(len(self.variables))
            h[program.used] = values[:-1]
            on = np.zeros((6, len(h)))  # the four lines, the lower bound and the upper
            on[program.kinds] = duals
            place, rounded, on_z = _as_lemma(on, bounds.slopes[:, at])
            places[at, self.variables] = place
            multipliers[at, self.variables] = on_z * _OUTWEIGH / (abs(excess[at]) or 1)
            z = self.weight @ h + self.bias
            for layer, (part, _) in zip(graph.layers, self.parts, strict=True):
                z[part] = layer.activation(z[part])
            # A case that the program closes can stay open only by a place that was rounded.
            rounded *= bounds.upper[at] - bounds.lower[at]
            pull = on[:4].sum(axis=0)
            loss = np.abs(h - z) - 2 * bounds.error[at] if excess[at] >= 0 else rounded
            # A gate that is within rounding of its value here may still be far from it nearby.
            kinked = np.minimum(-bounds.lower[at], bounds.upper[at]) > 4 * bounds.error[at]
            loss = np.maximum(loss, 1e-9 * kinked)
            scores[at] = (pull + 1e-12) * loss * (bounds.bent[at] & program.used)
        closing = np.flatnonzero(excess < 0)
        target = 2 * (graph.rows.start + failing[closing].argmax(axis=1))
        slopes = places[closing, graph.hidden].astype(np.float32)
        lemmas = lemmas_from(graph, case[closing], target, slopes, multipliers[closing])
        return np.where(scores.max(axis=1) > 0, self.variables[scores.argmax(axis=1)], LEAF), lemmas

    def _bounds(self, relaxation: Relaxation, case: Ints) -> "_Bounds":
        graph, cases = self._graph, relaxation.cases
        lower, upper = cases.lower[case][:, self.variables], cases.upper[case][:, self.variables]
        error, bent = np.zeros(lower.shape), np.zeros(lower.shape, dtype=bool)
        slopes, offsets = np.ones((4, *lower.shape)), np.zeros((4, *lower.shape))
        for index, (layer, (at, nodes)) in enumerate(zip(graph.layers, self.parts, strict=True)):
            error[:, at], chosen = relaxation.error[index][case][:, nodes], np.ix_(case, nodes)
            bent[:, at] = layer.bent(lower[:, at], upper[:, at])
            if index in relaxation.lines:
                lines = relaxation.lines[index]
                for mine, theirs in ((slopes, lines.slopes), (offsets, lines.offsets)):
                    mine[:, :, at] = theirs[[0, 0, 1, 1], [0, -1, 0, -1]][:, case][:, :, nodes]
            elif index < graph.hidden_layers:
                slopes[:, :, at] = relaxation.upper_slope[index][chosen]
                slopes[2:, :, at] = np.where(bent[:, at], [[[0]], [[1]]], slopes[2:, :, at])
                offsets[:2, :, at] = relaxation.intercept[index][chosen]
        return _Bounds(lower, upper, error, bent, slopes, offsets)

    def _program(self, bounds: "_Bounds", at: int, failing: Bools, cut: Bools) -> "_Program":
        """Maximise the least excess of the failing rows, over the values that they rest on."""
        used = self.reach[failing].any(axis=0)
        lower, upper, gate = bounds.lower[at], bounds.upper[at], used & self.opened
        wanted = np.array([*[gate] * 4, cut & gate, cut & gate])
        wanted[4, self.is_row] = failing
        # Each constraint is on_h·h + on_z·z + on_excess·excess <= limit.
        sides = np.array([[1], [1], [-1], [-1]])
        on_z = np.vstack([-sides * bounds.slopes[:, at], -np.ones_like(lower), np.ones_like(lower)])
        limit = np.vstack([sides * bounds.offsets[:, at], -lower, upper])
        limit += np.abs(on_z) * bounds.error[at] - on_z * self.bias
        kind, node = kinds = np.nonzero(wanted)
        matrix = on_z[kinds][:, None] * self.weight[node]
        matrix[np.arange(len(node)), node] += np.array([1, 1, -1, -1, 0, 0])[kind]
        on_excess = np.where(self.is_row[node], 1.0, _GIVE * (kind >= 4))
        reach = np.where(gate, np.inf, _UNKNOWN * (1 + np.maximum(-lower, upper)))
        is_input = self.variables < self._graph.inputs.stop
        box = np.where(is_input, [lower, upper], [-reach, reach]).T[used]
        matrix = np.column_stack([matrix[:, used], on_excess])
        return _Program(matrix, limit[kinds], np.vstack([box, [-np.inf, np.inf]]), used, kinds)


@dataclass(frozen=True, eq=False)
class _Bounds:
    """Of z, each (cases, variables); and (4, cases, variables), two lines above h and two below."""

    lower: Floats
    upper: Floats
    error: Floats
    bent: Bools
    slopes: Floats
    offsets: Floats


@dataclass(frozen=True, eq=False)
class _Program:
    """Maximise the last entry of v, subject to matrix·v <= limit and v within `box`."""

    matrix: Floats
    limit: Floats
    box: Floats
    used: Bools  # the variables that v holds
    kinds: tuple[Ints, ...]  # each constraint's kind and variable


def _as_lemma(on: Floats, slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """Turn duals (6, variables) into a place, its rounding, and a multiplier for each variable.

    The checker takes one line at each node. A multiplier on z's bounds makes up for the others.
    """
    signed = on[:4] * [[1], [1], [-1], [-1]]
    on_h, on_z = signed.sum(axis=0), (signed * slopes).sum(axis=0)
    first, last = on_h * np.where(on_h > 0, slopes[:2], slopes[2:])
    exact = ((on_z - first) / np.where(first == last, np.inf, last - first)).clip(0, 1)
    place = np.rint(exact * SLOPE_STEPS) / SLOPE_STEPS
    rest = on_z - first - place * (last - first)
    return place, np.abs(place - exact), rest * (np.abs(rest) > 1e-14) + on[4] - on[5]


def _solved(programs: list[_Program]) -> list[tuple[_Program, Floats, Floats]]:
    """Solve them as one, as a call costs more than a program. Return their values and duals."""
    from scipy.optimize import linprog  # slow to import
    from scipy.sparse import block_diag, csr_matrix

    rows, columns = np.cumsum([program.matrix.shape for program in programs], axis=0).T
    cost = np.zeros(columns[-1])
    cost[columns - 1] = -1
    matrix = block_diag([csr_matrix(program.matrix) for program in programs])
    limit = np.concatenate([program.limit for program in programs])
    box = np.vstack([program.box for program in programs])
    for options in _SOLVER_OPTIONS:
        if (result := linprog(cost, matrix, limit, bounds=box, options=options)).status == 0:
            values, duals = np.split(result.x, columns[:-1]), -result.ineqlin.marginals
            return list(zip(programs, values, np.split(duals, rows[:-1]), strict=True))
    return []
