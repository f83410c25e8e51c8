"""The options of `nnrep repair` that choose how to repair."""

import argparse
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.subject import Subject
from nnrep_core.deadline import Deadline

if TYPE_CHECKING:
    from nnrep_repair.options import RepairOptions


def add_repair_options(parser: argparse.ArgumentParser) -> None:
    proof = parser.add_argument_group("what to prove (default: the samples themselves)")
    region = proof.add_mutually_exclusive_group()
    region.add_argument("--radius", type=options.radius, metavar="R", help=options.RADIUS_HELP)
    region.add_argument(
        "--cover", action="store_true", help="prove regions that enclose the samples' whole gait"
    )
    region.add_argument(
        "--everywhere", action="store_true", help="prove every input that the policy node can give"
    )
    proof.add_argument(
        "--input-limit",
        type=options.positive,
        metavar="R",
        help="with --everywhere: the reach of inputs that have no other limit; default: 100",
    )
    change = parser.add_argument_group("what to change (default: nnrep chooses)")
    change.add_argument("--layer", type=_layer, metavar="N|all", help="counted from 1")
    change.add_argument(
        "--shape",
        choices=["auto", "keep", "grow"],
        default="auto",
        help="with --everywhere: change only weights, or add nodes; auto keeps it if it can",
    )
    nodes = change.add_mutually_exclusive_group()
    nodes.add_argument(
        "--nodes", type=options.indices, metavar="I,J,...", help="only these, counted from 0"
    )
    nodes.add_argument(
        "--select-nodes", type=options.count, metavar="K", help="only the K that matter most"
    )
    change.add_argument(
        "--max-delta", type=options.not_negative, metavar="D", help="cap on any weight's change"
    )
    solving = parser.add_argument_group("how to solve")
    solving.add_argument(
        "--margin", type=options.not_negative, metavar="M", help="room to keep inside each limit"
    )
    solving.add_argument(
        "--loss-weight", type=options.not_negative, metavar="W", help="of the sum of squares"
    )
    solving.add_argument(
        "--method", choices=["auto", "miqp"], default="auto", help="miqp is the exact program alone"
    )
    solving.add_argument("--solver", type=str.lower, metavar="NAME", help="gurobi or scip")
    solving.add_argument("--seed", type=options.index, default=0, help="default: 0")


def _layer(text: str) -> int | str:
    return text if text == "all" else options.count(text)


def repair_options(
    arguments: argparse.Namespace, subject: Subject, deadline: Deadline
) -> "RepairOptions":
    from nnrep_repair.options import RepairOptions

    return RepairOptions(
        layer=arguments.layer,
        nodes=arguments.nodes,
        select_nodes=arguments.select_nodes,
        margin=arguments.margin,
        loss_weight=arguments.loss_weight,
        max_delta=arguments.max_delta,
        radius=None if arguments.radius is None else subject.radius(arguments.radius),
        cover=arguments.cover,
        everywhere=arguments.everywhere,
        input_limit=arguments.input_limit,
        shape=arguments.shape,
        method=arguments.method,
        solver=arguments.solver,
        time_limit_s=None if arguments.time_limit is None else deadline.remaining_s,
        seed=arguments.seed,
    )
