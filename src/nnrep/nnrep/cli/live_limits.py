"""change the limits of the running policy"""

import argparse
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from nnrep.cli.printing import print_json
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep.system.client import Operator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC.yaml", help="all the limits that are to hold")
    parser.add_argument(
        "--loosen",
        action="store_true",
        help="take limits that are not proved at least as strict; the first weights then run again",
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="change nothing, and say how the limits would act on the buffered walking",
    )
    parser.add_argument("--reason", default="", metavar="TEXT", help="for the audit log")


def run(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    from nnrep.system.preview import preview_limits
    from nnrep_core.formats.layouts import parse_layout
    from nnrep_core.formats.specs import read_spec, spec_text
    from nnrep_ros.calls import NoAnswer

    running = operator.policy().policy
    if not running.version:
        raise InputError("the policy node is not configured")
    text = spec_text(read_spec(arguments.spec, None, parse_layout(running.layout)))
    reason = arguments.reason.encode(errors="replace").decode()
    answer = operator.set_limits(
        text, loosen=arguments.loosen, dry_run=arguments.dry_run, reason=reason
    )
    status, preview = Exit.YES if answer.accepted else Exit.NO, None
    if arguments.dry_run and (answer.accepted or answer.looser):
        try:
            preview = preview_limits(operator, text, looser=answer.looser)
        except NoAnswer as silence:
            print(f"nnrep: there is no preview, since {silence}", file=sys.stderr)
            status = Exit.UNKNOWN
    if arguments.json:
        fields = {n: getattr(answer, n) for n in ("accepted", "looser", "message", "version")}
        print_json({**fields, "dry_run": arguments.dry_run, **(asdict(preview) if preview else {})})
    else:
        print(answer.message)
        if preview is not None:
            print(preview)
    return status
