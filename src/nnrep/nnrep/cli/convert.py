"""Write a recording as a rosbag2 (MCAP) with the topics /imu/femur, /imu/shin and /imu/foot."""

import argparse
from pathlib import Path

from nnrep.cli.destinations import writing
from nnrep.cli.printing import print_figures
from nnrep.cli.recording_options import add_recording, chosen_recording
from nnrep.cli.status import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser, what="tables of the limbs, or their folder, or another bag")
    parser.add_argument("--out", type=Path, required=True, metavar="BAG", help="a new folder")


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep.inputs.bags import write_imu_bag

    recording = chosen_recording(arguments)
    with writing(arguments.out):
        write_imu_bag(recording, arguments.out)
    print_figures(
        f"wrote {arguments.out}",
        {
            "topics": ", ".join(f"/imu/{limb}" for limb in recording.limbs),
            "length": f"{len(recording)} messages each, {recording.duration_s:.1f} s",
        },
    )
    return Exit.YES
