"""Say what is read and inferred from a recording, and draw its angles and its mean stride."""

import argparse
from dataclasses import asdict
from pathlib import Path

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, write_together
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.recording_options import add_recording, chosen_recording, recording_paths
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser, what="a bag, or tables of the limbs, or their folder")
    parser.add_argument(
        "--out", type=Path, metavar="PNG", help="the picture; default: NAME-inspected.png, here"
    )
    parser.add_argument(
        "--layout", type=Path, metavar="L", help="read at its rate, with the signals that it binds"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep.inspection import inspect, picture
    from nnrep_core.formats.layouts import read_layout

    paths = recording_paths(arguments)
    name = paths[0].absolute().stem if paths else "simulated"
    out = arguments.out or Path(f"{name}-inspected.png")
    if out.suffix.lower() not in _FORMATS:
        raise InputError(f"{out}: cannot draw in that format; end it in {', '.join(_FORMATS)}")
    require_writable([out], paths)
    recording = chosen_recording(arguments, arguments.layout and read_layout(arguments.layout))
    found = inspect(recording)
    write_together({out: picture(recording, name, out.suffix[1:].lower())})
    if arguments.json:
        print_json({**asdict(found), "picture": str(out)})
    else:
        print_figures(found.headline(), {**found.figures(), "picture": str(out)})
    return Exit.YES
