"""The choices that a repair takes."""

import math
from dataclasses import dataclass
from typing import Final, Literal

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError, suggest
from nnrep_core.network import Network

METHODS = ("auto", "miqp")
SOLVERS = ("gurobi", "scip")
SHAPES = ("auto", "keep", "grow")
ALL_LAYERS: Final = "all"
_NODES = ("listed nodes", "selected nodes")
_EXCLUDES = {
    "everywhere": ("a radius", "a cover", "a cap on δ", "method miqp", *_NODES),
    "a radius": ("a cover",),
    "listed nodes": ("selected nodes",),
    "all layers": ("method miqp", *_NODES),
    "one layer": ("shape grow",),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class RepairOptions:
    """None always means that the repair chooses."""

    layer: int | Literal["all"] | None = None  # 1 to layer_count, or every one
    nodes: tuple[int, ...] | None = None  # repair only these nodes of the layer, from 0
    select_nodes: int | None = None  # repair only this many, chosen by an l1 penalty
    margin: float | None = None  # room kept inside each inequality on the outputs
    loss_weight: float | None = None  # multiplies the sum of squares
    max_delta: float | None = None  # cap on the change of any one weight
    radius: float | Floats | None = None  # prove these balls: a scalar or (inputs,), input units
    cover: bool = False  # prove regions that enclose the samples' whole gait
    everywhere: bool = False  # prove the whole envelope
    input_limit: float | None = None  # the envelope's reach where nothing else gives one
    shape: str = "auto"  # with `everywhere`: "keep" changes only weights, and "grow" adds nodes
    method: str = "auto"  # or "miqp"
    solver: str | None = None  # "gurobi" or "scip"
    time_limit_s: float | None = None
    seed: int = 0

    def require_fits(self, network: Network) -> None:
        """Raise InputError unless these choices make sense for the network."""
        if self.layer not in (None, ALL_LAYERS, *range(1, network.layer_count + 1)):
            raise InputError(
                f"layer {self.layer} does not exist; the network has layers 1 to "
                f"{network.layer_count}, of which the last is the output layer"
            )
        for name, value, known in (
            ("method", self.method, METHODS),
            ("solver", self.solver, SOLVERS),
            ("shape", self.shape, SHAPES),
        ):
            if value is not None and value not in known:
                raise InputError(f"unknown {name} '{value}'; {suggest(value, known)}")
        for name, number in (
            ("margin", self.margin),
            ("loss weight", self.loss_weight),
            ("cap on δ", self.max_delta),
            ("time limit", self.time_limit_s),
            ("input limit", self.input_limit),
            ("seed", self.seed),
        ):
            if number is not None and not (math.isfinite(number) and number >= 0):
                raise InputError(f"the {name} is {number}; use a finite number, zero or more")
        self._require_consistent()
        self._require_nodes_fit(network)

    def _require_consistent(self) -> None:
        asked = {
            "everywhere": self.everywhere,
            "a radius": self.radius is not None,
            "a cover": self.cover,
            "listed nodes": self.nodes is not None,
            "selected nodes": self.select_nodes is not None,
            "a cap on δ": self.max_delta is not None,
            "method miqp": self.method == "miqp",
            "all layers": self.layer == ALL_LAYERS,
            "one layer": isinstance(self.layer, int),
            "shape grow": self.shape == "grow",
        }
        for first, others in _EXCLUDES.items():
            for second in others:
                if asked[first] and asked[second]:
                    raise InputError(
                        f"both {first} and {second} were asked for; choose one or the other"
                    )
        if not self.everywhere and (self.input_limit is not None or self.shape != "auto"):
            raise InputError("an input limit and a shape go with everywhere; ask for that too")

    def _require_nodes_fit(self, network: Network) -> None:
        layer = self.layer if isinstance(self.layer, int) else default_layer(network)
        width = network.widths[layer]
        if self.nodes is not None and not (self.nodes and all(0 <= n < width for n in self.nodes)):
            raise InputError(
                f"cannot repair nodes {list(self.nodes)}; layer {layer} has nodes 0 to {width - 1}"
            )
        if self.select_nodes is not None and not 1 <= self.select_nodes <= width:
            raise InputError(
                f"cannot select {self.select_nodes} nodes; layer {layer} has {width}, "
                f"so ask for 1 to {width}"
            )


def default_layer(network: Network) -> int:
    """Return the last hidden layer, or the only layer."""
    return max(1, network.layer_count - 1)
