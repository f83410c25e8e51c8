"""find how the IMUs are mounted from some standing and walking, and write a parameter file"""

import argparse
import logging
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nnrep.cli import options
from nnrep.cli.destinations import require_writable, write_together
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.recording_options import add_topics
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep.system.client import Operator
    from nnrep_policy_node.sensors.settings import LimbSettings

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("mounting.yaml"),
        metavar="FILE",
        help="for nnrep up --params, or params_file:=; default: %(default)s",
    )
    parser.add_argument(
        "--params", type=Path, metavar="FILE", help="a parameter file whose other settings to keep"
    )
    parser.add_argument(
        "--seconds",
        type=options.positive,
        default=15.0,
        help="how long to listen: stand for 3 s, and walk for the rest; default: 15",
    )
    add_topics(parser)


def run(arguments: argparse.Namespace, operator: "Operator") -> Exit:
    from nnrep.system.calibration.fitting import fit
    from nnrep.system.calibration.listening import by_limb, listen, topics_in_use
    from nnrep.system.calibration.parameter_file import ParameterFile

    out, node = arguments.out, operator.node
    require_writable([out], [arguments.params])
    earlier = _earlier_result(out)
    file = ParameterFile(arguments.params or earlier, arguments.namespace)
    chosen, in_use = _chosen_topics(arguments, node), topics_in_use(operator)
    sensors = listen(operator, arguments.seconds, in_use | chosen, _say)
    found = fit(by_limb(sensors, chosen, in_use, arguments.side), file.limbs)
    limbs = {limb: _parameters(limb, own, node) for limb, own in found.limbs.items()}
    if found.zero_is_guess:
        _log.warning("the wearer did not stand still, so the zero is a guess; calibrate again")
    for limb, fault in found.faults.items():
        _log.warning("the %s's IMU is faulty: %s", limb, fault)
    if not found.faults:
        write_together({out: file.text(limbs).encode()})
    if arguments.json:
        written = None if found.faults else str(out)
        figures = {"zero_is_guess": found.zero_is_guess, "faults": found.faults}
        print_json({"file": written, "limbs": limbs, **figures})
    else:
        done = f"wrote {out}; start the nodes with --params {out}"
        described = {limb: _in_words(own) for limb, own in found.limbs.items()}
        print_figures("wrote nothing; mend the sensor first" if found.faults else done, described)
    return Exit.NO if found.faults else Exit.YES


def _say(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


def _earlier_result(out: Path) -> Path | None:
    """Only a file of this command's own is replaced, and its other settings are kept."""
    from nnrep.system.calibration.parameter_file import HEADING

    if not out.exists() or not out.stat().st_size:
        return None
    with out.open("rb") as stream:
        if stream.read(len(HEADING)) != HEADING.encode():
            raise InputError(f"{out} exists already; give it as --params, and choose another --out")
    return out


def _chosen_topics(arguments: argparse.Namespace, node: Any) -> dict[str, str]:
    namespace = node.get_namespace().rstrip("/")
    return {limb: t if t.startswith("/") else f"{namespace}/{t}" for limb, t in arguments.topic}


def _parameters(limb: str, own: "LimbSettings", node: Any) -> dict[str, object]:
    from nnrep_ros import names

    return {
        "knee_axis": list(own.knee_axis),
        "sign": own.sign,
        "zero_offset_rad": own.zero_offset_rad,
        "orientation": own.orientation,
        "topic": "" if own.topic == node.resolve_topic_name(names.imu(limb)) else own.topic,
        "frame_id": own.frame_id,
    }


def _in_words(own: "LimbSettings") -> str:
    axis = ", ".join(f"{part:.3f}" for part in own.knee_axis)
    source = own.topic + (f", frame {own.frame_id}" if own.frame_id else "")
    raw = "; it gives no orientation, so it is filtered" if own.orientation == "filter" else ""
    return f"knee axis [{axis}], zero {math.degrees(own.zero_offset_rad):.1f}°, on {source}{raw}"
