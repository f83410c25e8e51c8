"""OpenSim's .sto and .mot tables, and its way of giving a leg by the angles of its joints."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nnrep.inputs.cells import MAX_TABLE_BYTES
from nnrep.inputs.inferred import note
from nnrep.inputs.sheet import Sheet, read_sheet, sheet_of
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.files import read_text

OPENSIM_SUFFIXES = (".sto", ".mot")

_END_OF_HEADER = re.compile(r"^[ \t]*endheader\b.*\n", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[^\s,~\[\]]+")


def read_any_sheet(path: Path) -> Sheet:
    """Read a CSV, or an OpenSim table with four columns for each quaternion."""
    if path.suffix.lower() not in OPENSIM_SUFFIXES:
        return read_sheet(path)
    text = read_text(path, MAX_TABLE_BYTES)
    if not (end := _END_OF_HEADER.search(text)):
        return read_sheet(path)
    preamble = text[: end.end()]
    numbered = enumerate(text[end.end() :].split("\n"), preamble.count("\n") + 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    if len(lines) < 2:
        raise InputError(f"{path}: holds no row of numbers; export it again")
    names = [
        name.strip() for name in re.split(r"\t+" if "\t" in lines[0][1] else r"\s+", lines[0][1])
    ]
    kind = re.search(r"datatype\s*=\s*(\w+)", preamble, re.IGNORECASE)
    if kind and kind[1].lower() == "quaternion":
        names[1:] = [f"{name} q{part}" for name in names[1:] for part in "wxyz"]
    elif kind and kind[1].lower() != "double":
        raise InputError(f"{path}: holds {kind[1]} values; give the orientations or coordinates")
    body = [(number, _NUMBER.findall(line)) for number, line in lines[1:]]
    return sheet_of(path, preamble, tuple(names), body, len(names), len(names))


def stated_angle_unit(preamble: str) -> str | None:
    found = re.search(r"indegrees\s*=\s*(yes|no)", preamble, re.IGNORECASE)
    return found and ("deg" if found[1].lower() == "yes" else "rad")


def limb_pitches(joints: Mapping[str, Floats], name: str) -> dict[str, Floats]:
    """Add up angles in rad from the pelvis down. Flexion and dorsiflexion are positive."""
    tilt, roll, turn = (
        joints.get(f"pelvis {part}", np.zeros(1)) for part in ("tilt", "list", "rotation")
    )
    # The pelvis turns about the lab's z, x and y in turn, so its lean depends on its heading.
    ahead = np.sin(tilt) * np.cos(turn) + np.cos(tilt) * np.sin(roll) * np.sin(turn)
    femur = -np.arctan2(ahead, np.cos(tilt) * np.cos(roll)) - joints["hip"]
    extends = bool(np.nanmean(joints["knee"]) < 0)  # as in the older models
    note(
        f"{name}: added up the joints' angles, with a bent knee "
        f"{'negative' if extends else 'positive'} (--column femur=NAME reads a limb's own)"
    )
    pitches = {"femur": femur, "shin": femur + (-1 if extends else 1) * joints["knee"]}
    if "ankle" in joints:
        pitches["foot"] = pitches["shin"] - joints["ankle"]
    return pitches
