"""Walk, violate, record, repair, prove and swap, on real ROS nodes and a simulated wearer."""

import argparse
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep import example
from nnrep.cli import options
from nnrep.cli.destinations import writing
from nnrep.cli.recording_options import add_reading, reading
from nnrep.cli.ros_session import with_operator
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError
from nnrep_ros.confinement import SETTING

if TYPE_CHECKING:
    from nnrep.system.client import Operator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="for the report, buffer, versions and log; default: a new temporary folder",
    )
    parser.add_argument("--seed", type=options.index, default=1, help="of the walk; default: 1")
    parser.add_argument(
        "--console", action="store_true", help="walk on, and leave the rest to you in a browser"
    )
    parser.add_argument("--port", type=options.index, metavar="N", help="of the console")
    own = parser.add_argument_group("with your own policy or walk")
    own.add_argument("--network", type=Path, default=example.POLICY, metavar="NET")
    own.add_argument("--part", metavar="NAME", help="which of the file's networks")
    own.add_argument("--activation", metavar="HIDDEN[,OUTPUT]", help="if the file records none")
    own.add_argument("--layout", type=Path, default=example.LAYOUT, metavar="L")
    own.add_argument("--spec", type=Path, default=example.SPEC, metavar="S")
    own.add_argument(
        "--recording", type=Path, nargs="*", metavar="F", help="a bag, tables, or their folder"
    )
    own.add_argument(
        "--repair-at",
        type=options.positive,
        metavar="SECONDS",
        help="default: 60, or two thirds of a shorter recording",
    )
    add_reading(parser)


def run(arguments: argparse.Namespace) -> Exit:
    if arguments.out and arguments.out.is_dir() and any(arguments.out.iterdir()):
        raise InputError(f"{arguments.out} is not empty; choose a new folder")
    if arguments.port is not None and not arguments.console:
        raise InputError("--port is the console's; add --console")
    # A made-up walk must never reach a real ankle.
    os.environ[SETTING] = "loopback"
    namespace = f"nnrep_demo_{os.getpid()}"
    return with_operator(namespace, partial(_run, arguments, namespace))


def _run(arguments: argparse.Namespace, namespace: str, operator: "Operator") -> Exit:
    from nnrep.cli.subject import named_network
    from nnrep.inputs.networks import save_network
    from nnrep.inputs.recordings import read_recording
    from nnrep.system.demo import StageFailed, run_demo, serve_console, started
    from nnrep.system.scenario import recorded, simulated
    from nnrep.system.stack import NodeEnded
    from nnrep_core.formats.layouts import read_layout
    from nnrep_core.formats.specs import read_spec

    # Read here too, since the nodes' complaints go to a log.
    layout = read_layout(arguments.layout)
    read_spec(arguments.spec, network := named_network(arguments), layout)
    files = {name: getattr(arguments, name) for name in ("network", "layout", "spec")}
    folder = arguments.out or Path(tempfile.mkdtemp(prefix="nnrep-demo-"))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if arguments.part or arguments.activation:
            files["network"] = folder / "policy.safetensors"
            save_network(network, files["network"])
    if arguments.recording is not None or arguments.limb:
        how = reading(arguments).for_layout(layout)
        recording = read_recording(arguments.recording or [], how)
        scenario = recorded(recording, arguments.repair_at, folder / "walk")
    else:
        scenario = simulated(arguments.seed, arguments.repair_at)
    try:
        with started(operator, namespace, folder, files, scenario):
            if arguments.console:
                return serve_console(operator, namespace, scenario, arguments.port)
            run_demo(operator, scenario)
    except (StageFailed, NodeEnded) as failure:
        print(f"nnrep: the demo failed: {failure}; see {folder / 'nodes.log'}", file=sys.stderr)
        return Exit.NO
    return Exit.YES
