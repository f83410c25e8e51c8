"""Options that say which recording to read, or to simulate."""

import argparse
import math
import re
from dataclasses import replace
from pathlib import Path

from nnrep.cli import options
from nnrep.inputs.reading import CHOICES, Reading
from nnrep.recording import LIMBS, Recording
from nnrep_core.errors import InputError
from nnrep_core.imu import Mounting
from nnrep_core.layout import Layout

_NUMBER = r"[+-]?\d{1,3}(?:\.\d*)?"
_HELP = {
    "angle_unit": "of a table's angles",
    "velocity_unit": "of the gyro",
    "time_unit": "of a table's times",
    "forwards": "the sign of the angle of a limb that swings forwards",
    "quaternion_order": "of numbered columns, as q1 to q4",
    "vertical": "the world's axis that points up, for a table of orientations",
    "clock": "line up the sensors by their stamps as they are, by arrival, or by their starts",
}


def add_recording(parser: argparse.ArgumentParser, *, what: str) -> None:
    parser.add_argument("recording", type=Path, nargs="*", metavar="RECORDING", help=what)
    parser.add_argument(
        "--simulate", type=options.positive, metavar="SECONDS", help="use a simulated walk instead"
    )
    parser.add_argument("--seed", type=options.index, default=0, help="default: 0")
    parser.add_argument(
        "--rate", type=options.rate, metavar="HZ", default=100.0, help="of the rows; default: 100"
    )
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a recording; what is not given is inferred")
    add_topics(group)
    _add_pairs(group, "--limb", "LIMB=FILE", "a file whose name mentions no limb")
    _add_pairs(group, "--column", "MEANING=NAME", "by header or number, as time=2 or femur=imu1")
    group.add_argument(
        "--mount",
        type=_mounting,
        action="append",
        default=[],
        metavar="auto|LIMB=AXIS[,DEG]",
        help="find each sensor's mounting from standing and walking; or give its axis along the "
        "knee's, as -x or 0:0.6:0.8, and its zero offset; default: y,0",
    )
    group.add_argument(
        "--sample-rate", type=options.positive, metavar="HZ", help="in place of a table's times"
    )
    for name, text in _HELP.items():
        group.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES[name], help=text)


def add_topics(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--side", choices=CHOICES["side"], help="the leg, where there are both")
    _add_pairs(group, "--topic", "LIMB=TOPIC", "in a bag; TOPIC#FRAME_ID where sensors share one")


def _add_pairs(group: "argparse._ActionsContainer", flag: str, form: str, text: str) -> None:
    def pair(given: str) -> tuple[str, str]:
        key, _, value = given.partition("=")
        if form.startswith("LIMB") and (key not in LIMBS or not value):
            forms = [form.replace("LIMB", limb) for limb in LIMBS]
            raise argparse.ArgumentTypeError("'{}' is not {}, {} or {}".format(given, *forms))
        if not key or not value:
            raise argparse.ArgumentTypeError(f"'{given}' is not {form}")
        return key, value

    group.add_argument(flag, type=pair, action="append", default=[], metavar=form, help=text)


def _mounting(text: str) -> tuple[str, Mounting] | None:
    """Return None for auto."""
    if text == "auto":
        return None
    axis = rf"([+-]?)([xyz])|({_NUMBER}:{_NUMBER}:{_NUMBER})"
    found = re.fullmatch(rf"({'|'.join(LIMBS)})=(?:{axis})(?:,({_NUMBER}))?", text)
    if found is None:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not auto, or of the form shin=-x, femur=y,2.5 or foot=0:0.6:0.8"
        )
    limb, sign, letter, direction, offset_deg = found.groups("")
    return limb, Mounting(
        axis=letter or "y",
        sign=float(f"{sign}1"),
        zero_offset_rad=math.radians(float(offset_deg or 0)),
        knee_axis=tuple(map(float, direction.split(":"))) if direction else (),
    )


def reading(arguments: argparse.Namespace) -> Reading:
    return Reading(
        files=dict(arguments.limb),
        topics=dict(arguments.topic),
        columns=dict(arguments.column),
        mountings=dict(filter(None, arguments.mount)),
        auto_mount=None in arguments.mount,
        sample_rate_hz=arguments.sample_rate,
        **{name: getattr(arguments, name) for name in CHOICES},
    )


def recording_paths(arguments: argparse.Namespace) -> list[Path]:
    return [*arguments.recording, *(Path(file) for _, file in arguments.limb)]


def chosen_recording(arguments: argparse.Namespace, layout: Layout | None = None) -> Recording:
    if bool(recording_paths(arguments)) == (arguments.simulate is not None):
        raise InputError("give either a recording or --simulate SECONDS")
    if arguments.simulate is None:
        from nnrep.inputs.recordings import read_recording

        how = replace(reading(arguments), rate_hz=arguments.rate)
        return read_recording(arguments.recording, how.for_layout(layout) if layout else how)
    from nnrep.simulator import simulate_walk

    return simulate_walk(arguments.simulate, seed=arguments.seed)
