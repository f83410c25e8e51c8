"""The experiments. Every run has a process to itself, so that none inherits another's memory."""

import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from bench.reference import Figures, Instance, instances
from bench.repair import methods
from bench.table import Table

_COLD_FACTOR = 100
_BASELINE_CPU_S = 10.0
# From the table of Majd et al. (2022), who ran Fu and Li's method with looser measures.
_REASSURE = {
    "range": {"solve_seconds": 14.0, "drift": 2.3, "efficacy": 97, "introduced": 0},
    "rate": {"solve_seconds": 30.0, "drift": 0.6, "efficacy": 19, "introduced": 85},
    "keep_out": {},  # infeasible
}
_QUALITY = ["efficacy", "introduced", "drift", "safe_drift"]
_LOOP = ["loop_before", "loop_after"]
_COST = ["solve_seconds", "wall_s", "cpu_s", "peak_mb"]


def _run(
    method: Callable[..., Figures], chosen: Sequence[Instance], /, **options: Any
) -> list[Figures]:
    def alone(instance: Instance) -> Figures:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(partial(method, **options), instance).result()

    return [alone(instance) for instance in chosen]


def published(quick: bool) -> None:
    """The authors' own problems: the search, and SCIP on the cold MIQP with 100 times as long."""
    columns = ["objective", "lower_bound", "solve_seconds"]
    table = Table(
        "The authors' problems",
        [*columns, *(f"scip_{key}" for key in columns), "gurobi_objective", "gurobi_solve_seconds"],
    )
    for index, instance in enumerate(instances("range")):
        (figures,) = _run(methods.published_problem, [instance])
        if index == 0 and not quick:
            limit_s = _COLD_FACTOR * figures["solve_seconds"]
            cold = {"method": "miqp", "solver": "scip", "time_limit": limit_s}
            (scip,) = _run(methods.published_problem, [instance], **cold)
            figures |= {f"scip_{key}": value for key, value in scip.items()}
        theirs = instance.published()
        table.row(instance.name, [figures | {f"gurobi_{key}": theirs[key] for key in theirs}])


def families(quick: bool) -> None:
    """The paper's three experiments, beside its baselines."""
    for family in "range", "rate", "keep_out":
        chosen = instances(family)[: 1 if quick else None]
        table = Table(
            f"{family}: mean of {len(chosen)}",
            ["samples_pass", *_QUALITY, *(_LOOP if family == "rate" else []), *_COST],
        )
        table.mean_and_worst("nnrep", runs := _run(methods.nnrep, chosen))
        table.row("NNRepLayer, as published", [instance.published() for instance in chosen])
        table.row("REASSURE, as published", [_REASSURE[family]])
        table.row(f"{chosen[0].name}: nnrep", runs[:1])
        table.row(f"nnrep, {methods.FEW} samples", _run(methods.nnrep, chosen[:1], few=True))
        table.row("clamping alone", _run(methods.clamping, chosen[:1]))
        for label, anew in ("fine-tuning", False), ("retraining", True):
            options = {"from_scratch": anew, "seconds": _BASELINE_CPU_S}
            table.row(label, _run(methods.trained, chosen[:1], **options))


def wide(quick: bool) -> None:
    """Wide networks, beside the authors' repairs of them."""
    table = Table("Wide networks", [*_QUALITY, *_LOOP, "layer", *_COST])
    for width in (64,) if quick else (64, 256):
        instance = Instance("rate", f"wide_{width}")
        table.row(instance.name, _run(methods.nnrep, [instance]))
        if theirs := instance.published():
            table.row(f"{instance.name}, as published", [theirs])


def partial_repair(quick: bool) -> None:
    table = Table("Partial repair of wide_64, layer 2", [*_QUALITY, *_LOOP, "delta", *_COST])
    chosen = [Instance("rate", "wide_64")]
    table.row("10 chosen by l1", _run(methods.nnrep, chosen, layer=2, select_nodes=10))
    if not quick:
        table.row("the first 10", _run(methods.nnrep, chosen, layer=2, nodes="0,1,2,3,4,5,6,7,8,9"))
        table.row("all 64 nodes", _run(methods.nnrep, chosen, layer=2))


def scaling(quick: bool) -> None:
    instance = Instance("range", "net_04")
    table = Table(f"More samples: {instance.family}/{instance.name}", [*_QUALITY, *_COST])
    for copies in 1, 3 if quick else 10:
        label = f"{copies * len(instance.training()):,} samples"
        table.row(label, _run(methods.nnrep, [instance], copies=copies))


EXPERIMENTS = {
    "published": published,
    "families": families,
    "wide": wide,
    "partial": partial_repair,
    "scaling": scaling,
}
