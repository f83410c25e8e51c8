"""Repair ACAS Xu property 2 on every network that breaks it, and count the advisories kept."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from bench.command import run, run_repair
from bench.reference import ACASXU, Figures
from bench.table import Table
from nnrep_core.formats.networks import read_network

_PROPERTY = ACASXU / "prop_2.vnnlib"
# The whole domain that the networks were trained on, in their normalised units.
_LOWER, _UPPER = [-0.328423, -0.5, -0.5, -0.5, -0.5], [0.679858, 0.5, 0.5, 0.5, 0.5]
_DRAWS, _TIME_LIMIT_S = 100_000, 120


def acasxu(quick: bool) -> None:
    with (ACASXU / "verdicts.csv").open() as file:
        names = [name for name, *rest in csv.reader(file) if rest == [_PROPERTY.name, "unsafe"]]
    runs = [repair(ACASXU / name) for name in names[: 1 if quick else None]]
    table = Table("ACAS Xu property 2", ["proved", "kept", "turns_kept", "rounds", "wall_s"])
    table.mean_and_worst(f"{len(runs)} networks", runs)


def repair(path: Path) -> Figures:
    """The advisory is the lowest output. Most are clear-of-conflict, so turns are counted apart."""
    x = np.random.default_rng(1).uniform(_LOWER, _UPPER, (_DRAWS, len(_LOWER)))
    with tempfile.TemporaryDirectory() as folder:
        out, limit = Path(folder, "out.onnx"), _TIME_LIMIT_S
        figures = run_repair(path, vnnlib=_PROPERTY, layer="all", time_limit=limit, out=out)
        if not out.exists():
            return figures
        check = run("check", out.with_suffix(".certificate.json"), out, vnnlib=_PROPERTY)[0]
        before, after = (read_network(each)(x).argmin(axis=1) for each in (path, out))
    return figures | {
        "proved": 100 * (check["status"] == "valid"),
        "kept": 100 * (before == after).mean(),
        "turns_kept": 100 * (before == after)[before != 0].mean(),
    }
