"""Look at, repair or roll back the running system."""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.ros_session import add_namespace, with_operator
from nnrep.cli.status import Exit

if TYPE_CHECKING:
    from nnrep.system.client import Operator

_CHECK_S = 300.0  # a change of version waits for the certificate's check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, action in _ACTIONS.items():
        command = commands.add_parser(name, help=action.__doc__, description=action.__doc__)
        add_namespace(command)
        options.add_json(command)
        command.add_argument(
            "--wait",
            type=options.positive,
            default=10.0,
            metavar="SECONDS",
            help="for a node to appear; default: 10",
        )
        if name == "repair":
            command.add_argument("--layer", type=options.count, help="default: chosen for you")
            command.add_argument(
                "--radius",
                type=options.positive,
                help="prove this far around each violation; default: the widest region that passes",
            )
            command.add_argument("--time-limit", type=options.positive, metavar="SECONDS")
            command.add_argument("--dry-run", action="store_true", help="wait for 'live approve'")


def run(arguments: argparse.Namespace) -> Exit:
    action = partial(_ACTIONS[arguments.action], arguments)
    return with_operator(arguments.namespace, action, arguments.wait)


def _status(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """show each node's diagnostics; exits 1 if one reports an error, 3 if one is absent"""
    from nnrep.system.bringup import NODES
    from nnrep.system.client import Status
    from nnrep_core.deadline import Deadline
    from nnrep_ros.calls import NoAnswer

    found, deadline = {}, Deadline.after(arguments.wait)
    for node in NODES.values():
        try:
            found[node] = operator.status(node, max(0.5, deadline.remaining_s))
        except NoAnswer as silence:
            found[node] = Status("ABSENT", str(silence), {})
    if arguments.json:
        print_json({node: asdict(status) for node, status in found.items()})
    else:
        for node, status in found.items():
            print_figures(f"{node}: {status.level}: {status.message}", status.values)
    levels = {status.level for status in found.values()}
    return Exit.UNKNOWN if "ABSENT" in levels else Exit.NO if "ERROR" in levels else Exit.YES


def _repair(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """repair the running policy on the monitor's buffer, and swap it in"""
    from nnrep_msgs.action import Repair

    from nnrep.cli.live_repair import repair

    goal = Repair.Goal(
        layer=min(arguments.layer or 0, 2**32 - 1),
        radius=arguments.radius or 0.0,
        time_limit_s=arguments.time_limit or 0.0,
        dry_run=arguments.dry_run,
    )
    return repair(operator, goal, as_json=arguments.json)


def _approve(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """swap in the result of the last dry run"""
    from nnrep_ros.names import APPROVE

    return _trigger(arguments, operator, APPROVE)


def _rollback(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """return to the running version's parent"""
    from nnrep_ros.names import ROLLBACK

    return _trigger(arguments, operator, ROLLBACK)


def _trigger(arguments: argparse.Namespace, operator: "Operator", service: str) -> Exit:
    from std_srvs.srv import Trigger

    answer = operator.call(Trigger, service, timeout_s=_CHECK_S)
    if arguments.json:
        print_json({"success": answer.success, "message": answer.message})
    else:
        print(answer.message)
    return Exit.YES if answer.success else Exit.NO


def _history(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    """list each change of version: when, why, and with what figures"""
    from nnrep_msgs.srv import GetHistory

    from nnrep_ros.names import HISTORY

    events = operator.call(GetHistory, HISTORY).events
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


_ACTIONS: dict[str, Callable[[argparse.Namespace, "Operator"], Exit]] = {
    "status": _status,
    "repair": _repair,
    "approve": _approve,
    "rollback": _rollback,
    "history": _history,
}
