"""Repair the reference networks on their whole envelope, and walk them on two walkers."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from bench.command import run_repair
from bench.reference import REFERENCE, Figures, Instance, instances, require, tool
from bench.table import Table
from nnrep import api
from nnrep_core.envelope import envelope
from nnrep_core.guard import Guard

_GAIT = ("violations", "drift", "drift_p99", "inside")
_COLUMNS = [f"{walker}_{key}" for walker in ("own", "other") for key in _GAIT]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.everywhere", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one network of each family")
    count = 1 if parser.parse_args().quick else None
    require(REFERENCE)
    table = Table("Proved everywhere", ["proved", *_COLUMNS, "solve_seconds", "peak_mb"])
    for family in "range", "rate":
        chosen = instances(family)[:count]
        table.mean_and_worst(f"{len(chosen)} of {family}", [_repair(each) for each in chosen])
        table.row(f"{family}/{chosen[0].name}, grown", [_repair(chosen[0], "grow")])
    for instance in Instance("rate", "wide_256"), Instance("keep_out", "net_00"):
        table.row(f"{instance.family}/{instance.name}", [_repair(instance)])


def _repair(instance: Instance, shape: str = "keep") -> Figures:
    """Proved means that the checker accepts a float32 certificate of the whole envelope."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "repaired.onnx")
        figures = run_repair(
            instance.path(),
            spec=instance.folder / "spec.yaml",
            layout=instance.layout_path,
            samples=instance.folder / "train.npz",
            everywhere=True,
            shape=shape,
            out=out,
            no_report=True,
        )
        if not out.exists():
            return figures
        network, spec, layout = api.load_network(out), instance.spec, instance.layout
        proof = api.load_certificate(out.with_suffix(".certificate.json"))
        api.check(proof, network, spec, layout)
        whole, boxes = envelope(spec, layout), proof.regions
        holds = ((boxes.lower <= whole.lower) & (whole.upper <= boxes.upper)).all(axis=1).any()
        figures["proved"] = 100 * bool(holds and proof.arithmetic == "float32")
        return figures | (instance.walk(out) if layout else _open_loop(instance, out))


def _open_loop(instance: Instance, repaired: Path) -> Figures:
    """The keep-out network has no layout, so it is run on the recorded test windows."""
    scorer, x = tool("score"), np.load(instance.folder / "test.npz")["x"].astype(float)
    y = scorer.load(repaired)(x)
    change = np.abs(y - Guard(instance.spec, 1).apply_all(x, instance.network(x))[:, 0])
    return {
        "own_violations": 100 * scorer.violates(instance.family, x, y).mean(),
        "own_drift": change.mean(),
        "own_drift_p99": np.percentile(change, 99),
    }


if __name__ == "__main__":
    main()
