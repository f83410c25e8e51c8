"""Read any model file, say what network it holds, and write that in a form for the robot."""

import argparse
from pathlib import Path

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, write_together
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.status import Exit
from nnrep.cli.subject import named_network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_network(parser)
    parser.add_argument("--out", type=Path, help=".onnx, .safetensors or .pt; default: write none")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep.inputs.networks import network_bytes

    network, out = named_network(arguments), arguments.out
    if out is not None:
        content = network_bytes(network, out)
        require_writable([out], [arguments.network])
        write_together({out: content})
    activations = [str(activation) for activation in network.activations]
    if arguments.json:
        figures = {"widths": network.widths, "activations": activations, "digest": network.digest}
        print_json({**figures, "relu_assumed": network.relu_assumed, "out": out and str(out)})
    else:
        shown = {
            "widths": "-".join(map(str, network.widths)),
            "activations": ", ".join(activations) + " (assumed)" * network.relu_assumed,
            "digest": network.digest[:12],
        }
        print_figures(f"wrote {out}" if out else f"read {arguments.network}", shown)
    return Exit.YES
