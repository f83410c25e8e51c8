"""Look at, repair, limit or roll back the running system."""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from nnrep.cli import live_calibrate, live_limits, live_repair, options
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.ros_session import add_namespace, with_operator
from nnrep.cli.status import Exit

if TYPE_CHECKING:
    from nnrep.system.client import Operator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, action in _ACTIONS.items():
        module = sys.modules[action.__module__] if action.__name__ == "run" else None
        summary = (module or action).__doc__
        command = commands.add_parser(name, help=summary, description=summary)
        add_namespace(command)
        options.add_json(command)
        command.add_argument(
            "--wait",
            type=options.positive,
            default=10.0,
            metavar="SECONDS",
            help="for a node to appear; default: 10",
        )
        if module is not None:
            module.add_arguments(command)


def run(arguments: argparse.Namespace) -> Exit:
    action = partial(_ACTIONS[arguments.action], arguments)
    return with_operator(arguments.namespace, action, arguments.wait)


def _status(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """show each node's diagnostics; exits 1 if one reports an error, 3 if one is absent"""
    from nnrep.system.bringup import NODES
    from nnrep.system.client import Status
    from nnrep_core.deadline import Deadline
    from nnrep_ros.calls import NoAnswer
    from nnrep_ros.names import WATCHDOG

    found, deadline = {}, Deadline.after(arguments.wait)
    # The watchdog may be left out, and the policy node's status tells if it is lost.
    for node in sorted(NODES.values(), key=lambda node: node == WATCHDOG):
        wait_s = 0.0 if node == WATCHDOG else deadline.remaining_s
        try:
            found[node] = operator.status(node, max(0.5, wait_s))
        except NoAnswer as silence:
            if node != WATCHDOG:
                found[node] = Status("ABSENT", str(silence), {})
    if arguments.json:
        print_json({node: asdict(status) for node, status in found.items()}, remarks=False)
    else:
        for node, status in found.items():
            print_figures(f"{node}: {status.level}: {status.message}", status.values)
    levels = {status.level for status in found.values()}
    return Exit.UNKNOWN if "ABSENT" in levels else Exit.NO if "ERROR" in levels else Exit.YES


def _approve(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """swap in the result of the last dry run"""
    from nnrep_ros.names import APPROVE

    return _trigger(arguments, operator, APPROVE)


def _rollback(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """return to the running version's parent, but never to looser limits"""
    from nnrep_ros.names import ROLLBACK

    return _trigger(arguments, operator, ROLLBACK)


def _trigger(arguments: argparse.Namespace, operator: "Operator", service: str) -> Exit:
    answer = operator.trigger(service)
    if arguments.json:
        print_json({"success": answer.success, "message": answer.message})
    else:
        print(answer.message)
    return Exit.YES if answer.success else Exit.NO


def _history(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """list each change of version: when, why, and with what figures"""
    events = operator.history()
    if arguments.json:
        names = ("time", "action", "version", "parent", "reason")
        listed = [
            {**{n: getattr(event, n) for n in names}, "figures": json.loads(event.figures or "{}")}
            for event in events
        ]
        print_json({"events": listed})
    else:
        for event in events:
            print(f"{event.time}  {event.action:8}  version {event.version}  {event.reason}")
    return Exit.YES


# An action with options of its own is the `run` of a module that has `add_arguments`.
_ACTIONS: dict[str, Callable[[argparse.Namespace, "Operator"], Exit]] = {
    "status": _status,
    "repair": live_repair.run,
    "approve": _approve,
    "rollback": _rollback,
    "limits": live_limits.run,
    "history": _history,
    "calibrate": live_calibrate.run,
}
