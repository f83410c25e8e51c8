"""Play a bag's sensors into the running system. No sample is lost, at any speed."""

import argparse
import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.printing import print_figures, working
from nnrep.cli.recording_options import add_topics
from nnrep.cli.ros_session import add_namespace, with_operator
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep.system.client import Operator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="rosbag2 or ROS 1; see nnrep convert")
    parser.add_argument(
        "--speed",
        type=lambda text: math.inf if text == "max" else options.positive(text),
        default=1.0,
        help="times real time, or 'max'; default: 1",
    )
    parser.add_argument(
        "--start", type=options.not_negative, default=0.0, metavar="SECONDS", help="skip this much"
    )
    parser.add_argument(
        "--stop", type=options.positive, default=math.inf, metavar="SECONDS", help="end here"
    )
    parser.add_argument(
        "--repair-at",
        type=options.positive,
        metavar="SECONDS",
        help="pause here for a repair, and then play the rest",
    )
    parser.add_argument("--clock", action="store_true", help="publish /clock, for use_sim_time")
    add_topics(parser)
    add_namespace(parser)


def run(arguments: argparse.Namespace) -> Exit:
    pause = [] if arguments.repair_at is None else [arguments.repair_at]
    marks = [arguments.start, *pause, arguments.stop]
    if marks != sorted(set(marks)):
        raise InputError("--start, --repair-at and --stop must come in that order in time")
    return with_operator(arguments.namespace, partial(_run, arguments, marks), timeout_s=60)


def _run(arguments: argparse.Namespace, marks: list[float], operator: "Operator") -> Exit:
    from nnrep_msgs.action import Repair

    from nnrep.cli.live_repair import repair
    from nnrep.system.node_inputs import node_inputs
    from nnrep.system.player import Player
    from nnrep.system.playlist import Playlist

    inputs = node_inputs(operator)
    if arguments.speed != 1 and all(i.is_held or not i.begins_with_stamp for i in inputs.values()):
        raise InputError(
            "the policy's topics have no stamps, so its ticks go by arrival; play at --speed 1"
        )
    playlist = Playlist(arguments.bag, inputs, dict(arguments.topic), arguments.side)
    player = Player(operator, playlist.topics, clock=arguments.clock)
    for start_s, stop_s in zip(marks, marks[1:], strict=False):
        if start_s == arguments.repair_at and (status := repair(operator, Repair.Goal())):
            return status
        with working() as report:
            played = player.play(playlist.between(start_s, stop_s), arguments.speed, report=report)
        print_figures(f"played from {start_s:g} s on version {played.version}", played.figures())
    return Exit.YES
