"""Region repair through the `nnrep` command, and the paper's loop as its baseline."""

import tempfile
from pathlib import Path

import numpy as np
from nnrep_repair.posing import pose
from nnrep_repair.regions.plain import counterexample_loop
from nnrep_repair.regions.tally import Tally
from threadpoolctl import threadpool_limits

from bench.regions.stopwatch import stopwatch
from bench.repair.command import run_repair
from bench.repair.reference import Figures, Instance
from nnrep import api
from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.progress import silent
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.regions.certifier import Certifier, enclosed
from nnrep_verify.verifier import verify

TIME_LIMIT_S = 120
_NODES_TO_JUDGE = 256


def violations(instance: Instance, *, published: bool = False) -> Floats:
    """Return the violating windows among the training ones, or among the authors' samples."""
    x = _windows(instance.path("_samples.npz")) if published else instance.training()
    return x[~instance.spec.holds(x, instance.network(x))]


def command(instance: Instance, x: Floats, radius: float | None) -> Figures:
    """Prove the balls around x, with the training windows as the reference; or else x's cover."""
    with tempfile.TemporaryDirectory() as folder:
        samples, out = Path(folder, "samples.npz"), Path(folder, "out.onnx")
        np.savez(samples, x=x)
        figures = run_repair(
            instance.path(),
            spec=instance.folder / "spec.yaml",
            layout=instance.layout_path,
            samples=samples,
            reference=None if radius is None else instance.folder / "train.npz",
            radius=radius,
            cover=radius is None or None,
            out=out,
            time_limit=TIME_LIMIT_S,
        )
        if not out.exists():
            return figures
        certificate = api.load_certificate(out.with_suffix(".certificate.json"))
        layout = api.load_layout(instance.layout_path) if instance.layout_path else None
        api.check(certificate, api.load_network(out), instance.spec, layout)
        regions, unseen = certificate.regions, _windows(instance.folder / "test.npz")
        figures["proved"] = 100 * enclosed(Boxes.around(x, radius or 0.0), regions).mean()
        figures["coverage"] = 100 * regions.contains(unseen).mean()
        return figures | instance.score(out, x)


def plain_loop(instance: Instance, x: Floats, radius: float, seconds: float) -> Figures:
    """Repair points, verify, and add the counterexamples, with no bound in the objective."""
    spec, boxes, options = instance.spec, Boxes.around(x, radius), RepairOptions()
    problem = pose(instance.network, spec, Samples(x), Samples(instance.training()), options)[0]
    spent, tally, certifier = stopwatch(), Tally(silent), Certifier(spec, None, boxes[:0])
    with threadpool_limits(1):
        network, _ = counterexample_loop(
            problem, boxes, certifier, options, tally, Deadline.after(seconds)
        )
    shares = tally.proved_per_round
    figures = spent() | {"rounds": len(shares)}
    if network is None:
        return figures
    figures["proved"] = 100 * shares[-1]
    return figures | instance.score(lambda x: network(x.astype(np.float64))[:, 0], x)


def published_repair(instance: Instance, x: Floats, radius: float) -> Figures:
    """Verify the authors' own repair, which was of points."""
    path = instance.path("_published.onnx")
    network, boxes = api.load_network(path), Boxes.around(x, radius)
    found = verify(network, instance.spec, boxes, max_nodes_per_box=_NODES_TO_JUDGE)
    return {"proved": 100 * found.safe.mean()} | instance.score(path, x)


def _windows(path: Path) -> Floats:
    with np.load(path) as stored:
        return np.asarray(stored["x"], dtype=np.float64)
