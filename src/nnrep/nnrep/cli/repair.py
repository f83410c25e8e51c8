"""Change a network so that a spec holds, and write the network, its certificate and a report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.printing import working
from nnrep.cli.recording_options import add_reading
from nnrep.cli.repair_options import add_repair_options, repair_options
from nnrep.cli.status import Exit
from nnrep.cli.subject import Subject, load_subject, require_given
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep_core.certificate import Certificate

_EXITS = {"repaired": Exit.YES, "infeasible": Exit.NO, "unknown": Exit.UNKNOWN}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_policy(parser, vnnlib=True)
    parser.add_argument("--samples", type=Path, metavar="F", help=options.SAMPLES_HELP)
    parser.add_argument(
        "--reference", type=Path, metavar="F", help="more windows, whose behaviour is to be kept"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="CERTIFICATE", help="also prove this earlier one's regions"
    )
    options.add_time_limit(parser)
    add_repair_options(parser)
    results = parser.add_argument_group("results")
    results.add_argument(
        "--out", type=Path, required=True, metavar="OUT", help=".onnx, .safetensors or .pt"
    )
    results.add_argument(
        "--state-dict", type=Path, metavar="OUT", help="a second copy, as .pt or .safetensors"
    )
    results.add_argument(
        "--certificate", type=Path, metavar="OUT", help="default: NAME.certificate.json"
    )
    report = results.add_mutually_exclusive_group()
    report.add_argument(
        "--report",
        type=Path,
        metavar="OUT",
        help="default: NAME.report.html; one named here is also written if the repair fails",
    )
    report.add_argument("--no-report", action="store_true", help="write no report")
    options.add_json(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> Exit:
    deadline = Deadline.after(arguments.time_limit)
    if not arguments.everywhere:
        require_given(arguments, "samples")
    elif arguments.vnnlib is not None:
        raise InputError("--vnnlib brings its own regions; leave out --everywhere")
    if arguments.samples is None and (arguments.radius is not None or arguments.cover):
        raise InputError("--radius and --cover prove regions around samples; add --samples")
    import numpy as np

    from nnrep.cli.repair_results import Destinations, deliver
    from nnrep_core.samples import Samples
    from nnrep_repair.problem import Problem
    from nnrep_repair.repair import repair

    subject = load_subject(arguments)
    none = Samples(np.empty((0, subject.network.input_size)))
    samples = subject.samples(arguments.samples, arguments) if arguments.samples else none
    reference = subject.samples(arguments.reference, arguments) if arguments.reference else None
    previous = _earlier_certificate(arguments.keep, subject)
    chosen = repair_options(arguments, subject, deadline)
    chosen.require_fits(subject.network)
    destinations = Destinations.of(arguments)
    problem = Problem(
        network=subject.network,
        spec=subject.spec,
        layout=subject.layout,
        regions=subject.regions,
        samples=samples,
        reference=reference,
        previous=previous,
        options=chosen,
    )
    with working() as report:
        result = repair(problem, report)
    windows = np.vstack([samples.x, (reference or none).x])
    deliver(result, subject, windows, destinations, as_json=arguments.json)
    return _EXITS[result.status.value]


def _earlier_certificate(path: Path | None, subject: Subject) -> "Certificate | None":
    from nnrep.inputs.certificates import read_certificate
    from nnrep_core.certificate import CertificateRejected

    if path is None:
        return None
    try:
        certificate = read_certificate(path)
    except CertificateRejected as error:
        raise InputError(f"{path}: {error}; give the file as nnrep wrote it") from None
    if (inputs := certificate.regions.lower.shape[1]) != subject.network.input_size:
        raise InputError(
            f"{path}: its regions have {inputs} inputs, but the network has "
            f"{subject.network.input_size}; give a certificate of this network"
        )
    return certificate
