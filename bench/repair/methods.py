"""Each way of repairing an instance, as a function that returns its figures."""

import tempfile
import time
from pathlib import Path

import numpy as np

from bench.command import run_repair
from bench.reference import Figures, Instance
from nnrep_core.arrays import Floats
from nnrep_core.formats.networks import write_network
from nnrep_core.guard import Guard

FEW = 75
_JITTER = 0.01


def nnrep(instance: Instance, *, few: bool = False, copies: int = 1, **options: object) -> Figures:
    """Repair on the training windows, or on FEW violations with those as the reference."""
    rng, x = np.random.default_rng(0), instance.training()
    if few:
        x = rng.permutation(x[~instance.spec.holds(x, instance.network(x))])[:FEW]
    x = np.vstack([x, *(x + rng.normal(0, _JITTER, x.shape) for _ in range(copies - 1))])
    with tempfile.TemporaryDirectory() as folder:
        samples, out = Path(folder, "samples.npz"), Path(folder, "repaired.onnx")
        np.savez(samples, x=x.astype(np.float32))
        figures = run_repair(
            instance.path(),
            spec=instance.folder / "spec.yaml",
            layout=instance.layout_path,
            samples=samples,
            reference=instance.folder / "train.npz" if few else None,
            out=out,
            **options,
        )
        return figures | instance.score(out, x) if out.exists() else figures


def clamping(instance: Instance) -> Figures:
    network, guard = instance.network, Guard(instance.spec, 1)

    def clamped(x: Floats) -> Floats:
        x = x.astype(np.float64)
        return np.array([guard.apply(window, network(window))[0] for window in x])

    return instance.score(clamped, instance.training())


def trained(instance: Instance, *, from_scratch: bool, seconds: float) -> Figures:
    from bench.repair import baselines  # the other methods need no torch

    method = baselines.retrain if from_scratch else baselines.fine_tune
    network, spec, x = instance.network, instance.spec, instance.training()
    started_s = time.monotonic()
    result = method(network, spec, x, seconds)
    figures = {"solve_seconds": time.monotonic() - started_s}
    with tempfile.TemporaryDirectory() as folder:
        write_network(result, out := Path(folder, "trained.onnx"))
        return figures | instance.score(out, x)


def published_problem(instance: Instance, **options: object) -> Figures:
    """Solve the very problem that the authors solved."""
    samples = instance.path("_samples.npz")
    with np.load(samples) as stored, tempfile.TemporaryDirectory() as folder:
        return run_repair(
            instance.path(),
            spec=instance.folder / "published_spec.yaml",
            samples=samples,
            out=Path(folder, "repaired.onnx"),
            layer=3,
            margin=0,
            loss_weight=1 / len(stored["x"]),
            **options,
        )
