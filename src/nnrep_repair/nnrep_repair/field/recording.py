"""Region repair from recorded walking, under its released name."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.repair import repair


def repair_recording(
    network: Network,
    spec: Spec,
    layout: Layout,
    *,
    walking: Sequence[Floats],
    violations: Floats,
    options: RepairOptions = RepairOptions(),  # noqa: B008 (frozen)
    **extra: Any,
) -> SimpleNamespace:
    """Return `result`, `trial`, `swappable` and `proved`. `extra` is limits, previous or report."""
    if not len(violations):
        raise InputError("the recording has no violations, so there is nothing to repair")
    limit_s = 60.0 if options.time_limit_s is None else options.time_limit_s
    cover = options.radius is None and not options.everywhere
    problem = Problem(
        network=network,
        spec=spec,
        layout=layout,
        samples=Samples(violations),
        reference=Samples(np.vstack(walking or [violations[:0]])),
        previous=extra.pop("previous", None),
        options=replace(options, cover=cover, time_limit_s=limit_s),
        walking=True,
    )
    result = repair(problem, **extra)
    trial, proved = result.trial, result.reason if result.trial else ""
    swappable = trial is not None and trial.passed
    return SimpleNamespace(result=result, trial=trial, swappable=swappable, proved=proved)
