"""What every command that talks to ROS does first and last."""

import argparse
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from nnrep.cli.status import Exit
from nnrep.system.requirements import require_ros

if TYPE_CHECKING:
    from nnrep.system.client import Operator


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the leg's ROS namespace")


def with_operator(
    namespace: str, work: "Callable[[Operator], Exit]", timeout_s: float = 20, *, name: str = ""
) -> Exit:
    """SIGTERM counts as Ctrl-C, so that `work` tidies up. Silence from a node is 'unknown'."""
    require_ros()
    from nnrep.system.client import Operator
    from nnrep_ros.calls import NoAnswer

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with closing(Operator(namespace, timeout_s=timeout_s, name=name)) as operator:
        try:
            return work(operator)
        except NoAnswer as silence:
            print(f"nnrep: {silence}", file=sys.stderr)
            return Exit.UNKNOWN
