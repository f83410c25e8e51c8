"""The NNRepLayer problem: which weights may change, what that costs, and what must hold."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Reals
from nnrep_core.certificate import Certificate
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.spec import Clause, Spec
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.descent.spec_rows import SpecRows
from nnrep_repair.descent.weights import Weights
from nnrep_repair.options import ALL_LAYERS, default_layer
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairResult, RepairStatus


@dataclass(frozen=True, kw_only=True, eq=False)
class LayerProblem:
    """Minimise loss_weight · Σ‖y − t‖² + δ, with the spec of `rows` held on every sample.

    Only `nodes` of `layer` change, each weight by at most δ ≤ max_delta; None stands for all. The
    sum is over `windows` (n, inputs) and their `targets` (n, outputs). The first `sample_count`
    windows are the samples; the rest are reference windows, which the spec does not bind.
    """

    network: Network
    rows: SpecRows  # with the margin taken off every limit
    windows: Floats
    targets: Floats
    sample_count: int
    layer: int | None
    nodes: Ints | None = None
    loss_weight: float = 1.0
    max_delta: float = math.inf

    @property
    def x(self) -> Floats:
        """The samples, shape (sample_count, inputs)."""
        return self.windows[: self.sample_count]

    @cached_property
    def free(self) -> dict[int, np.ndarray]:
        """For the index of each layer that may change, its free nodes as a mask (nodes, 1)."""
        widths = self.network.widths[1:]
        if self.layer is None:
            return {at: np.ones((width, 1), dtype=bool) for at, width in enumerate(widths)}
        every = np.arange(widths[self.layer - 1])[:, None]
        return {self.layer - 1: np.isin(every, every if self.nodes is None else self.nodes)}

    def weights(self, start: Network | None = None) -> Weights:
        """Return a fresh working copy, at the original or at a repair of it."""
        weights = Weights(self.network, self.free)
        if start is not None:
            weights.flat[:] = Weights(start, self.free).flat
        return weights

    def network_with(self, flat: Reals) -> Network:
        """Return the network with these free weights, in float32 but not past the cap."""
        weights, cap = self.weights(), self.max_delta
        original = weights.original.astype(np.float64)
        rounded = flat.clip(original - cap, original + cap).astype(np.float32)
        back = np.nextafter(rounded, weights.original)
        weights.flat[:] = np.where(np.abs(rounded - original) > cap, back, rounded)
        return weights.network()

    def with_samples(self, x: Floats) -> "LayerProblem":
        """Add samples x (n, inputs), whose targets are the present behaviour."""
        windows, targets = np.vstack([x, self.windows]), np.vstack([self.network(x), self.targets])
        count = self.sample_count + len(x)
        return replace(self, windows=windows, targets=targets, sample_count=count)

    def only(self, samples: Ints) -> "LayerProblem":
        """Keep these samples, and no reference windows."""
        windows, targets = self.windows[samples], self.targets[samples]
        return replace(self, windows=windows, targets=targets, sample_count=len(samples))

    def distance(self, y: Floats) -> Floats:
        """Bound from below how far each sample's y (n, outputs) is from any allowed output."""
        rows = self.rows
        return rows.distance(rows.on_y @ y.T - rows.bounds(self.x), rows.open_at(self.x))

    def least_loss(self) -> float:
        """Return the weighted loss if every target only had to move into the allowed set."""
        total = float(np.square(self.distance(self.targets[: self.sample_count])).sum())
        return self.loss_weight * total if math.isfinite(total) else math.inf

    def delta(self, repaired: Network) -> float:
        return float(np.abs(repaired.parameters().astype(float) - self.network.parameters()).max())

    def objective(self, repaired: Network) -> float:
        loss = float(np.square(outputs(repaired, self.windows) - self.targets).sum())
        return self.loss_weight * loss + self.delta(repaired)

    def result(
        self, network: Network, proof: Certificate, claim: str, bound: float
    ) -> RepairResult:
        """`claim` says what the proof covers, and `bound` is a lower bound on the objective."""
        delta, objective = self.delta(network), self.objective(network)
        changed = f"layer {self.layer}" if self.layer else "every layer"
        done = f"{changed} was repaired" if delta else "no weight had to change"
        return RepairResult(
            status=RepairStatus.REPAIRED,
            reason=f"{done}, and {claim}",
            network=network,
            certificate=proof,
            layer=self.layer,
            nodes=None if self.nodes is None else tuple(self.nodes.tolist()),
            delta=delta,
            objective=objective,
            lower_bound=min(bound, objective),  # a solver's bound can pass it by its tolerance
        )


def layer_problems(problem: Problem) -> list[LayerProblem]:
    """Return one for each layer that may be chosen: the last hidden first, the output's last."""
    network, options = problem.network, problem.options
    if not len(problem.samples):
        raise InputError("there are no samples; give at least one window to repair on")
    parts = [part for part in (problem.samples, problem.reference) if part]
    targets = [outputs(network, part.x) if part.y is None else part.y for part in parts]
    first = LayerProblem(
        network=network,
        rows=SpecRows(_tightened(problem.spec, options.margin or 0.0)),
        windows=np.vstack([part.x for part in parts], dtype=np.float64),
        targets=np.vstack(targets, dtype=np.float64),
        sample_count=len(problem.samples),
        layer=None if options.layer == ALL_LAYERS else options.layer or default_layer(network),
        nodes=None if options.nodes is None else np.unique(options.nodes),
        loss_weight=1.0 if options.loss_weight is None else options.loss_weight,
        max_delta=math.inf if options.max_delta is None else options.max_delta,
    )
    if options.layer or options.nodes or options.select_nodes:
        return [first]
    layers = dict.fromkeys([*range(default_layer(network), 0, -1), network.layer_count])
    return [replace(first, layer=layer) for layer in layers]


def _tightened(spec: Spec, margin: float) -> Spec:
    def clause_of(clause: Clause) -> Clause:
        kept = [replace(o, limit=o.limit - margin * o.on_y.any(axis=1)) for o in clause.options]
        return Clause(tuple(kept))

    return Spec(
        tuple(replace(p, clauses=tuple(map(clause_of, p.clauses))) for p in spec.predicates)
    )
