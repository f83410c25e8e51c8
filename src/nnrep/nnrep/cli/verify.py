"""Prove a spec around samples, everywhere or in a VNN-LIB property, or find a counterexample."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, writing
from nnrep.cli.printing import print_figures, print_json, working
from nnrep.cli.recording_options import add_reading
from nnrep.cli.status import Exit
from nnrep.cli.subject import Subject, load_subject, require_given
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.formats.atomic import write_atomically

if TYPE_CHECKING:
    from nnrep_core.boxes import Boxes
    from nnrep_verify.result import Verification

_EXITS = {"safe": Exit.YES, "unsafe": Exit.NO, "unknown": Exit.UNKNOWN}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_policy(parser, vnnlib=True)
    parser.add_argument("--samples", type=Path, metavar="F", help=options.SAMPLES_HELP)
    parser.add_argument("--radius", type=options.radius, metavar="R", help=options.RADIUS_HELP)
    parser.add_argument(
        "--everywhere", action="store_true", help="on every input that the policy node can give"
    )
    parser.add_argument(
        "--input-limit",
        type=options.positive,
        metavar="R",
        help="with --everywhere: the reach of inputs that have no other limit; default: 100",
    )
    parser.add_argument(
        "--arithmetic",
        choices=["float64", "float32"],
        default="float64",
        help="of whatever runs the network; default: float64, as the policy node",
    )
    parser.add_argument(
        "--method",
        choices=["auto", "milp"],
        default="auto",
        help="milp is a cross-check that holds only up to the solver's tolerance",
    )
    parser.add_argument("--solver", type=str.lower, choices=["highs", "gurobi"], help="for milp")
    parser.add_argument("--certificate", type=Path, metavar="OUT", help="write the proof, if safe")
    parser.add_argument("--seed", type=options.index, default=0, help="default: 0")
    options.add_time_limit(parser)
    options.add_json(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> Exit:
    deadline = Deadline.after(arguments.time_limit)
    _require_consistent(arguments)
    from nnrep_verify.verifier import verify, verify_everywhere

    subject = load_subject(arguments)
    if arguments.everywhere:
        decide = partial(verify_everywhere, input_limit=arguments.input_limit)
    else:
        boxes = _balls(arguments, subject) if subject.regions is None else subject.regions
        decide = partial(verify, boxes=boxes)
    if arguments.certificate is not None:
        require_writable([arguments.certificate], options.input_paths(arguments))
    with working() as report:
        found = decide(
            subject.network,
            subject.spec,
            layout=subject.layout,
            arithmetic=arguments.arithmetic,
            method=arguments.method,
            solver=arguments.solver,
            deadline=deadline,
            report=report,
            stop_at_counterexample=True,
            seed=arguments.seed,
        )
    status = _EXITS[found.verdict.value]
    written = arguments.certificate if status is Exit.YES else None
    if written is not None and found.certificate is not None:
        with writing(written):
            write_atomically(written, found.certificate.to_json().encode())
    _show(found, subject, written, as_json=arguments.json)
    return status


def _require_consistent(arguments: argparse.Namespace) -> None:
    if arguments.everywhere and arguments.vnnlib is not None:
        raise InputError("--vnnlib brings its own regions; leave out --everywhere")
    if not arguments.everywhere:
        require_given(arguments, "samples", "radius")
    if arguments.input_limit is not None and not arguments.everywhere:
        raise InputError("only --everywhere uses --input-limit; add it, or leave that out")
    own = "--everywhere" if arguments.everywhere else arguments.vnnlib and "--vnnlib"
    if own and (arguments.samples or arguments.radius is not None):
        raise InputError(f"{own} brings its own regions; leave out --samples and --radius")
    if arguments.method == "milp" and arguments.certificate is not None:
        raise InputError("--method milp gives no certificate; leave out one of the two options")
    if arguments.method != "milp" and arguments.solver is not None:
        raise InputError("only --method milp uses a solver; add it, or leave out --solver")


def _balls(arguments: argparse.Namespace, subject: Subject) -> "Boxes":
    from nnrep_core.boxes import Boxes

    samples = subject.samples(arguments.samples, arguments)
    return Boxes.around(samples.x, subject.radius(arguments.radius))


def _show(found: "Verification", subject: Subject, written: Path | None, *, as_json: bool) -> None:
    x = found.counterexample
    y = None if x is None else subject.network(x)
    broken = [
        predicate.name
        for predicate in subject.spec.predicates
        if x is not None and y is not None and not predicate.holds(x, y)
    ]
    proved, regions = int(found.safe.sum()), len(found.safe)
    if as_json:
        print_json(
            {
                "verdict": found.verdict.value,
                "counterexample": None if x is None else x.tolist(),
                "output": None if y is None else y.tolist(),
                "violated": broken,
                "reason": found.reason,
                "regions": regions,
                "proved": proved,
                "seconds": found.seconds,
                "certificate": written and str(written),
                "left_out": list(found.left_out),
                "relu_assumed": subject.network.relu_assumed,
            }
        )
        return
    figures = {"proved": f"{proved} of {regions} regions, in {found.seconds:.2f} s"}
    if x is not None and y is not None:
        figures["violated"] = ", ".join(broken) or "only through rounding"
        figures |= {"output": str(y.tolist()), "counterexample": str(x.tolist())}
    if found.left_out:
        figures["left out"] = "; ".join(found.left_out)
    if written is not None and found.certificate is not None:
        figures |= {"certificate": str(written), "it says": found.certificate.summary}
    print_figures(f"{found.verdict.value}: {found.reason}", figures)
