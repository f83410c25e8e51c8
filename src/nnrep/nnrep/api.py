"""The Python API, which `import nnrep` offers. A mistake in any argument raises InputError."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nnrep.inputs import networks
from nnrep.inputs.certificates import read_certificate as _read_certificate
from nnrep.inputs.networks import save_network as save_network
from nnrep.inputs.radius import signal_radius as signal_radius
from nnrep.inputs.sample_checks import checked_samples
from nnrep.inputs.samples import read_samples
from nnrep_core.boxes import Boxes as Boxes
from nnrep_core.certificate import Certificate as Certificate
from nnrep_core.certificate import CertificateRejected as CertificateRejected
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError as InputError
from nnrep_core.formats import layouts, specs
from nnrep_core.layout import Layout as Layout
from nnrep_core.network import Network as Network
from nnrep_core.progress import Report, silent
from nnrep_core.proof.check import check_certificate
from nnrep_core.samples import Samples as Samples
from nnrep_core.spec import Spec as Spec
from nnrep_repair.options import RepairOptions as RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.repair import repair as _repair
from nnrep_repair.result import RepairResult as RepairResult
from nnrep_repair.result import RepairStatus as RepairStatus
from nnrep_verify.result import Verdict as Verdict
from nnrep_verify.result import Verification as Verification
from nnrep_verify.verifier import verify as _verify
from nnrep_verify.verifier import verify_everywhere as _everywhere

if TYPE_CHECKING:
    import torch

load_layout = layouts.read_layout
load_samples = read_samples
load_certificate = _read_certificate
check = check_certificate


def load_network(
    source: "str | Path | torch.nn.Module",
    *,
    part: str | None = None,
    activation: str | None = None,
) -> Network:
    """Read a model file, or convert a torch.nn.Sequential.

    `part` chooses one of a file's networks, and `activation` is for a file that records none.
    """
    if isinstance(source, str | Path):
        return networks.load_network(source, part=part, activation=activation)
    if part is not None or activation is not None:
        raise InputError("part and activation are for files; a module brings its own layers")
    networks.require_torch(f"loading a {type(source).__name__}")
    from nnrep.inputs.sequential import from_sequential

    return from_sequential(source)


def load_spec(
    source: str | Path | Mapping[str, str], network: Network, layout: Layout | None = None
) -> Spec:
    """Read a spec file, or compile predicates given as {name: expression}."""
    if isinstance(source, Mapping):
        return specs.compile_spec(source, network, layout)
    return specs.read_spec(source, network, layout)


def repair(
    network: Network,
    spec: Spec,
    samples: Samples | ArrayLike | None = None,
    *,
    layout: Layout | None = None,
    reference: Samples | ArrayLike | None = None,
    regions: Boxes | None = None,
    previous: Certificate | None = None,
    options: RepairOptions | None = None,
    report: Report = silent,
) -> RepairResult:
    """Make the spec hold on the samples (n, inputs), and on what `regions` and the options add.

    Behaviour on `reference` is kept, and so are the regions of the `previous` certificate.
    """
    options = options or RepairOptions()
    if samples is None and regions is None and not options.everywhere:
        raise InputError("there is nothing to repair on; give samples, regions or both")
    if regions is not None and options.everywhere:
        raise InputError("both everywhere and regions were asked for; choose one or the other")
    _require_fit(network, spec, layout, regions)
    empty = Samples(np.empty((0, network.input_size)))
    problem = Problem(
        network=network,
        spec=spec,
        samples=empty if samples is None else _samples(samples, network),
        layout=layout,
        reference=None if reference is None else _samples(reference, network),
        options=options,
        regions=regions,
        previous=previous,
    )
    return _repair(problem, report)


def verify(
    network: Network,
    spec: Spec,
    regions: Boxes | None = None,
    *,
    everywhere: bool = False,
    input_limit: float | None = None,
    layout: Layout | None = None,
    arithmetic: str = "float64",
    method: str = "auto",
    time_limit_s: float | None = None,
    report: Report = silent,
) -> Verification:
    """Prove the spec in each region, or `everywhere`, or find an input there that breaks it."""
    if everywhere == (regions is not None) or (input_limit is not None and not everywhere):
        raise InputError("give either regions, or everywhere=True and perhaps an input_limit")
    _require_fit(network, spec, layout, regions)
    deadline = Deadline.after(time_limit_s)
    how: dict[str, Any] = {"arithmetic": arithmetic, "method": method, "deadline": deadline}
    if regions is None:
        return _everywhere(
            network, spec, layout=layout, input_limit=input_limit, report=report, **how
        )
    return _verify(network, spec, regions, layout=layout, report=report, **how)


def _samples(given: Samples | ArrayLike, network: Network) -> Samples:
    if isinstance(given, Samples):
        return checked_samples(given.x, given.y, network)
    return checked_samples(given, None, network)


def _require_fit(
    network: Network, spec: Spec, layout: Layout | None, regions: Boxes | None
) -> None:
    if layout is not None:
        layout.require_fits(network)
    option = spec.clauses[0].options[0]
    inputs, outputs = option.on_x.shape[1], option.on_y.shape[1]
    if (inputs, outputs) != (network.input_size, network.output_size):
        raise InputError(
            f"the spec is for {inputs} inputs and {outputs} outputs, but the network has "
            f"{network.input_size} and {network.output_size}; load the spec for this network"
        )
    if regions is not None and regions.lower.shape[1] != inputs:
        raise InputError(
            f"the network has {inputs} inputs, but the regions have {regions.lower.shape[1]}"
        )
