"""repair the running policy on the monitor's buffer, and swap it in"""

import argparse
import math
import sys
from typing import TYPE_CHECKING, Any

from nnrep.cli import options
from nnrep.cli.printing import print_figures, print_json, working
from nnrep.cli.status import Exit
from nnrep_repair.server.job import METHODS, Outcome

if TYPE_CHECKING:
    from nnrep.system.client import Operator

_EXITS = {
    Outcome.SWAPPED: Exit.YES,
    Outcome.AWAITING_APPROVAL: Exit.YES,
    Outcome.NOTHING_TO_REPAIR: Exit.YES,
    Outcome.INFEASIBLE: Exit.NO,
    Outcome.BLOCKED: Exit.NO,
    Outcome.REFUSED: Exit.NO,
}
_FIELDS = ("reason", "version", "proved", "report", "method", "shape")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", choices=METHODS, default="auto", help="auto tries everywhere, then regions"
    )
    parser.add_argument("--layer", type=options.count, help="default: chosen for you")
    parser.add_argument(
        "--radius", type=options.positive, help="prove only this far around each violation"
    )
    parser.add_argument("--time-limit", type=options.positive, metavar="SECONDS")
    parser.add_argument("--dry-run", action="store_true", help="wait for 'live approve'")


def run(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    from nnrep_msgs.action import Repair

    goal = Repair.Goal(
        method=arguments.method,
        layer=min(arguments.layer or 0, 2**32 - 1),
        radius=arguments.radius or 0.0,
        time_limit_s=arguments.time_limit or 0.0,
        dry_run=arguments.dry_run,
    )
    return repair(operator, goal, as_json=arguments.json)


def repair(operator: "Operator", goal: Any, *, as_json: bool = False) -> Exit:
    from nnrep_ros.figures import from_figures

    with working() as report:
        handle = operator.send_goal(goal, report)
        result = operator.result(handle) if handle.accepted else None
    if result is None:
        print("nnrep: the goal was rejected, since a repair is running", file=sys.stderr)
        return Exit.NO
    outcome = Outcome(result.outcome)
    if as_json:
        fields = {name: getattr(result, name) for name in _FIELDS}
        print_json({"outcome": outcome.name.lower(), **fields, **from_figures(result.figures)})
    else:
        print_result(result)
    return _EXITS.get(outcome, Exit.UNKNOWN)


def print_result(result: Any) -> None:
    seconds = result.figures.seconds
    figures = {
        "method": result.method,
        "shape": result.shape,
        "proof": result.proved,
        "took": "" if math.isnan(seconds) else f"{seconds:.1f} s",
        "running": f"version {result.version}" if result.version else "",
        "report": result.report,
    }
    headline = f"{Outcome(result.outcome).name.lower().replace('_', ' ')}: {result.reason}"
    print_figures(headline, {name: text for name, text in figures.items() if text})
