"""Count what a policy's raw output would violate on a recording. Exit status 1 if it does."""

import argparse
import io
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, writing
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.recording_options import add_reading, reading
from nnrep.cli.status import Exit
from nnrep.cli.subject import load_subject
from nnrep_core.formats.atomic import write_atomically

if TYPE_CHECKING:
    from nnrep.audit import Audit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_policy(parser, vnnlib=False)
    parser.add_argument(
        "--samples", type=Path, metavar="F", required=True, help=options.SAMPLES_HELP
    )
    parser.add_argument(
        "--allow",
        type=options.percentage,
        default=0.0,
        metavar="PERCENT",
        help="pass if at most this share of ticks violates; default: 0",
    )
    parser.add_argument(
        "--open-loop",
        action="store_true",
        help="keep the recorded feedback signals, in place of the policy's own guarded commands",
    )
    parser.add_argument(
        "--violations", type=Path, metavar="OUT.npz", help="save the violating windows, if any"
    )
    options.add_json(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> Exit:
    import numpy as np

    from nnrep.audit import audit
    from nnrep.inputs.samples import read_samples

    subject = load_subject(arguments)
    network, layout = subject.network, subject.layout
    samples = read_samples(arguments.samples, network, layout, reading=reading(arguments))
    if arguments.violations is not None:
        require_writable([arguments.violations], options.input_paths(arguments))
    found = audit(
        network, subject.spec, samples.x, layout=layout, closed_loop=not arguments.open_loop
    )
    if arguments.violations is not None and len(found.violating):
        file = io.BytesIO()
        np.savez(file, x=found.violating)
        with writing(arguments.violations):
            write_atomically(arguments.violations, file.getvalue())
    passed = 100 * len(found.violating) <= arguments.allow * len(found.x)
    _show(found, "passed" if passed else "failed", as_json=arguments.json)
    return Exit.YES if passed else Exit.NO


def _show(found: "Audit", status: str, *, as_json: bool) -> None:
    ticks, violations = len(found.x), len(found.violating)
    if as_json:
        print_json(
            {
                "status": status,
                "ticks": ticks,
                "violations": violations,
                "violation_rate": found.violation_rate,
                "closed_loop": found.closed_loop,
                "predicates": [asdict(finding) for finding in found.findings],
            }
        )
        return
    print_figures(
        f"{status}: {violations} of {ticks} ticks violate the spec ({found.violation_rate:.2%})"
        + (", with the guarded commands fed back" if found.closed_loop else ""),
        {
            f.predicate: f"{f.violations} ({f.violations / ticks:.2%}), by up to "
            f"{f.worst_excess:.3g}, first at tick {f.first_tick}"
            if f.violations
            else "none"
            for f in found.findings
        },
    )
