"""Start the nodes as the launch file does, and run until Ctrl-C. Bare, it runs the example."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli.ros_session import add_namespace, with_operator
from nnrep.cli.status import Exit

if TYPE_CHECKING:
    from nnrep.system.client import Operator

_LOOK_S = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--network", default="", metavar="NET", help=".onnx or .safetensors")
    parser.add_argument("--layout", default="", metavar="L", help="what the inputs mean (YAML)")
    parser.add_argument("--spec", default="", metavar="S", help="the predicates (YAML)")
    parser.add_argument("--params", type=Path, metavar="FILE", help="a ROS parameter file")
    parser.add_argument(
        "--state",
        default="",
        metavar="FOLDER",
        help="for versions, buffer and reports; default: $ROS_HOME/nnrep/DOMAIN/NS",
    )
    add_namespace(parser)
    parser.add_argument(
        "--nodes",
        default="policy,monitor,repair",
        help="which to start; policy brings its watchdog; default: %(default)s",
    )
    parser.add_argument(
        "--remap", action="append", default=[], metavar="FROM:=TO", help="rename a topic"
    )
    parser.add_argument("--use-sim-time", action="store_true", help="follow /clock")


def run(arguments: argparse.Namespace) -> Exit:
    return with_operator(arguments.namespace, partial(_run, arguments))


def _run(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    from nnrep.system import bringup
    from nnrep.system.stack import NodeEnded, Stack

    parameter_file = arguments.params or bringup.default_parameter_file()
    settings = ("network", "layout", "spec", "state", "use_sim_time")
    overrides = bringup.overrides(parameter_file, **{s: getattr(arguments, s) for s in settings})
    chosen = {name: overrides[name] for name in bringup.chosen_nodes(arguments.nodes)}
    stack = Stack(parameter_file, chosen, namespace=arguments.namespace, remappings=arguments.remap)
    try:
        with stack:
            stack.wait_until_ready(operator)
            print(f"ready: {', '.join(chosen)}; Ctrl-C stops them", flush=True)
            while True:
                time.sleep(_LOOK_S)
                for node in stack.restart_ended():
                    print(f"nnrep: {NodeEnded(node)}; starting it again", file=sys.stderr)
    except KeyboardInterrupt:
        return Exit.YES
    except NodeEnded as ended:
        if ended.exit_status == Exit.BAD_INPUT:
            return Exit.BAD_INPUT  # the node has said why
        print(f"nnrep: {ended}", file=sys.stderr)
        return Exit.UNKNOWN
