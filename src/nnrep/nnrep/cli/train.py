"""Learn an ankle policy by imitating a recording, and write its network and layout."""

import argparse
from pathlib import Path

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, write_together
from nnrep.cli.printing import print_figures, print_json, working
from nnrep.cli.recording_options import add_recording, chosen_recording, recording_paths
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

_HELD_OUT_SHARE = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser, what="an IMU bag, or tables of femur, shin and foot, or their folder")
    parser.add_argument("--out", type=Path, required=True, metavar="NET", help="the network")
    parser.add_argument(
        "--layout-out", type=Path, metavar="L", help="default: layout.yaml beside the network"
    )
    parser.add_argument(
        "--hidden",
        type=options.counts,
        default=(32, 32, 32),
        metavar="W,W,...",
        help="widths of the hidden layers; default: 32,32,32",
    )
    parser.add_argument(
        "--window", type=options.count, default=10, metavar="ROWS", help="default: 10"
    )
    parser.add_argument(
        "--no-feedback", action="store_true", help="leave past commands out of the inputs"
    )
    parser.add_argument(
        "--steps", type=options.count, default=4000, help="of gradient descent; default: 4000"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep.audit import tracking_error
    from nnrep.demonstration import demonstration
    from nnrep.inputs.networks import needs_torch, network_bytes
    from nnrep.training.policy import layout_for, train_policy
    from nnrep_core.formats.layouts import layout_text
    from nnrep_core.formats.networks.folding import MAX_WIDTH

    layout_path = arguments.layout_out or arguments.out.with_name("layout.yaml")
    needs_torch(arguments.out)
    require_writable([arguments.out, layout_path], recording_paths(arguments))
    recording = chosen_recording(arguments)
    split = round(len(recording) * (1 - _HELD_OUT_SHARE))
    taught, held_out = recording[:split], recording[max(split - arguments.window, 0) :]
    layout = layout_for(taught, window=arguments.window, feedback=not arguments.no_feedback)
    if (widest := max(layout.input_size, *arguments.hidden)) > MAX_WIDTH:
        raise InputError(f"a layer would be {widest} wide; the limit is {MAX_WIDTH}")
    text = layout_text(layout).encode()
    if not arguments.layout_out and layout_path.exists() and layout_path.read_bytes() != text:
        raise InputError(
            f"{layout_path} holds another layout, which some network may need; "
            "name the file to write with --layout-out"
        )
    with working() as report:
        network = train_policy(
            taught,
            layout,
            hidden=arguments.hidden,
            steps=arguments.steps,
            seed=arguments.seed,
            report=report,
        )
    error_deg = tracking_error(network, layout, demonstration(held_out, layout))
    write_together({layout_path: text, arguments.out: network_bytes(network, arguments.out)})
    paths = {"network": str(arguments.out), "layout": str(layout_path)}
    if arguments.json:
        print_json({**paths, "widths": network.widths, "tracking_error_deg": error_deg})
    else:
        print_figures(
            f"trained {'-'.join(map(str, network.widths))} on {taught.duration_s:.0f} s of walking",
            {"tracking error": f"{error_deg:.2f} deg on the last tenth, held out", **paths},
        )
    return Exit.YES
