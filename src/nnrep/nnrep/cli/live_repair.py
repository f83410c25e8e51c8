"""Send a Repair goal, and show its result. Needs ROS."""

import math
import sys
from typing import Any

from nnrep.cli.printing import print_figures, print_json, working
from nnrep.cli.status import Exit
from nnrep.system.client import Operator
from nnrep_repair.server.job import Outcome
from nnrep_ros.figures import from_figures

_EXITS = {
    Outcome.SWAPPED: Exit.YES,
    Outcome.AWAITING_APPROVAL: Exit.YES,
    Outcome.NOTHING_TO_REPAIR: Exit.YES,
    Outcome.INFEASIBLE: Exit.NO,
    Outcome.BLOCKED: Exit.NO,
    Outcome.REFUSED: Exit.NO,
}


def repair(operator: Operator, goal: Any, *, as_json: bool = False) -> Exit:
    with working() as report:
        handle = operator.send_goal(goal, report)
        result = operator.result(handle) if handle.accepted else None
    if result is None:
        print("nnrep: the goal was rejected, since a repair is running", file=sys.stderr)
        return Exit.NO
    outcome = Outcome(result.outcome)
    if as_json:
        fields = {name: getattr(result, name) for name in ("reason", "version", "proved", "report")}
        print_json({"outcome": outcome.name.lower(), **fields, **from_figures(result.figures)})
    else:
        print_result(result)
    return _EXITS.get(outcome, Exit.UNKNOWN)


def print_result(result: Any) -> None:
    seconds = result.figures.seconds
    figures = {
        "proof": result.proved,
        "took": "" if math.isnan(seconds) else f"{seconds:.1f} s",
        "running": f"version {result.version}" if result.version else "",
        "report": result.report,
    }
    headline = f"{Outcome(result.outcome).name.lower().replace('_', ' ')}: {result.reason}"
    print_figures(headline, {name: text for name, text in figures.items() if text})
