"""The limbs that one table offers, and the track of each."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from nnrep.inputs.limb_names import limb_named_in, side_named_in
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.columns import CLOCKS, Column, columns_of
from nnrep.inputs.recordings.opensim import limb_pitches, read_any_sheet
from nnrep.inputs.recordings.orientations import up_at_pitch
from nnrep.inputs.recordings.quantities import Quantities
from nnrep.inputs.recordings.times import timed
from nnrep.inputs.recordings.track import Track
from nnrep.inputs.sheet import Sheet
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.layout import LIMBS

_JOINTS = ("pelvis tilt", "pelvis list", "pelvis rotation", "hip", "knee", "ankle")
_MAX_LABELS = 64

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Offer:
    """A limb that is read only if it is chosen, so that the other leg's faults do no harm."""

    name: str
    limb: str
    side: str | None
    read: Callable[[], Track]


def is_recording(sheet: Sheet, reading: Reading) -> bool:
    """Tell a table of limbs over time from a table of windows."""
    try:
        columns = columns_of(sheet, reading.columns, None)
    except InputError:
        return False
    has_clock = any(c.role in CLOCKS and not c.rank[1] for c in columns if c.header != "index")
    has_limbs = any(c.limb or c.role == "hip" for c in columns) or _labels(sheet, limb_named_in)
    return has_clock and bool(has_limbs or reading.files)


def offers_in(path: Path, reading: Reading, limb: str | None = None) -> list[Offer]:
    """`limb` is the one that the user says that the file holds."""
    sheet = read_any_sheet(path)
    # A file that the user names is of the leg that is wanted, whatever its name seems to say.
    own_limb, own_side = (
        (limb, None) if limb else (limb_named_in(path.stem), side_named_in(path.stem))
    )
    offers = [
        offer
        for part, part_limb, part_side in _parts(sheet, own_limb, own_side)
        for offer in _offers(part, part_limb, part_side, reading)
        if limb in (None, offer.limb)
    ]
    if not offers:
        raise InputError(
            f"{path}: cannot tell its limb from its name or headers; name it with "
            f"--limb {limb or 'femur'}=FILE, or its columns with --column {limb or 'femur'}=NAME"
        )
    return offers


def _parts(
    sheet: Sheet, limb: str | None, side: str | None
) -> Iterator[tuple[Sheet, str | None, str | None]]:
    """Split a table in which the limbs take turns, and a column says whose each row is."""
    limbs, sides = _labels(sheet, limb_named_in), _labels(sheet, side_named_in)
    if not limbs:
        yield sheet, limb, side
        return
    rows: dict[tuple[str | None, str | None], list[int]] = {}
    for row, key in enumerate(zip(limbs, sides or [side] * len(limbs), strict=True)):
        rows.setdefault(key, []).append(row)
    for (limb, side), kept in rows.items():
        if limb:
            columns = [[cells[row] for row in kept] for cells in sheet.columns]
            lines = [sheet.lines[row] for row in kept]
            yield replace(sheet, lines=lines, columns=columns), limb, side


def _labels(sheet: Sheet, named_in: Callable[[str], str | None]) -> list[str | None]:
    """Return what each row's label names, if a column is filled with labels that name several."""
    for cells in sheet.columns:
        if any(map(str.isalpha, cells[0])) and all(cells) and len(set(cells)) <= _MAX_LABELS:
            named = {label: named_in(label) for label in set(cells)}
            if len(set(named.values()) - {None}) > 1:
                return [named[label] for label in cells]
    return []


def _offers(sheet: Sheet, limb: str | None, side: str | None, reading: Reading) -> list[Offer]:
    columns = columns_of(sheet, reading.columns, limb)
    measured = [column for column in columns if column.role not in (*CLOCKS, *_JOINTS)]
    # Headers that name limbs outweigh the file's name, which may be barefoot.csv.
    several = any(column.limb not in (None, limb) for column in measured)
    groups: dict[tuple[str, str | None], list[Column]] = {}
    for column in measured:
        if owner := column.limb or (None if several else limb):
            groups.setdefault((owner, column.side or side), []).append(column)
    lacks_limbs = not groups or (several and not any(owner == "shin" for owner, _ in groups))
    if lacks_limbs and (offers := _from_joints(sheet, columns, side, reading)):
        return offers
    offers = []
    for (owner, leg), own in groups.items():
        clocks = [c for c in columns if c.role in CLOCKS and c.side in (leg, None)]
        clocks = [c for c in clocks if c.limb == owner] or [c for c in clocks if not c.limb]
        name = (
            f"{sheet.path} ({owner})"
            if owner != limb_named_in(sheet.path.stem)
            else f"{sheet.path}"
        )
        read = partial(_track, Quantities(sheet, own, reading, name), clocks)
        offers.append(Offer(name, owner, leg, read))
    return offers


def _track(quantities: Quantities, clocks: Sequence[Column]) -> Track:
    return timed(quantities.track(), quantities.sheet, clocks, quantities.reading)


def _from_joints(
    sheet: Sheet, columns: Sequence[Column], side: str | None, reading: Reading
) -> list[Offer]:
    @cache
    def pitches(leg: str | None) -> dict[str, Floats]:
        own = [column for column in columns if column.side in (leg, None)]
        joints = Quantities(sheet, own, reading, str(sheet.path)).angles(_JOINTS, lead="knee")
        if "pelvis tilt" not in joints:
            _log.warning("%s has no pelvis_tilt, so the pelvis counts as upright", sheet.path)
        return limb_pitches(joints, sheet.path.name)

    def track(limb: str, leg: str | None) -> Track:
        channels = {"up": up_at_pitch(pitches(leg)[limb])}
        rows = np.arange(float(len(sheet.lines)))
        untimed = Track(f"{sheet.path} ({limb})", "joint angles", rows, channels, planar=True)
        return timed(untimed, sheet, [c for c in columns if c.role in CLOCKS], reading)

    offers = []
    for leg in dict.fromkeys(column.side for column in columns if column.role == "hip"):
        roles = {column.role for column in columns if column.side == leg}
        for limb in LIMBS[: 2 + ("ankle" in roles)] if "knee" in roles else ():
            offers.append(Offer(str(sheet.path), limb, leg or side, partial(track, limb, leg)))
    return offers
