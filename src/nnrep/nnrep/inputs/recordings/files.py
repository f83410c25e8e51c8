"""Which tables make up a recording, and which limb of which leg each holds."""

from collections.abc import Sequence
from pathlib import Path

from nnrep.inputs.limb_names import chosen_side, limb_named_in, side_named_in
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.opensim import OPENSIM_SUFFIXES
from nnrep.inputs.recordings.orientations import with_vertical
from nnrep.inputs.recordings.tables import Offer, offers_in
from nnrep.inputs.recordings.track import Track
from nnrep.inputs.table import TABLE_SUFFIXES
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.layout import LIMBS


def table_tracks(paths: Sequence[Path], reading: Reading) -> dict[str, Track]:
    named = {limb: _named_file(Path(file), paths) for limb, file in reading.files.items()}
    taken = {file.resolve() for file in named.values()}
    offers = [o for limb, file in named.items() for o in offers_in(file, reading, limb)]
    for file in (file for path in paths for file in _tables(path, optional=bool(named))):
        if file.resolve() not in taken:
            offers += [offer for offer in offers_in(file, reading) if offer.limb not in named]
    if not offers:
        raise InputError("no recording is given; name a bag, tables, or their folder")
    with blaming(", ".join(map(str, paths or named.values()))):
        side = chosen_side({offer.side for offer in offers}, reading.side)
    chosen: dict[str, Offer] = {}
    for offer in (offer for offer in offers if offer.side in (side, None)):
        if (other := chosen.setdefault(offer.limb, offer)) is not offer:
            raise InputError(
                f"{other.name} and {offer.name} are both the {offer.limb}; "
                f"give only one, or choose with --limb {offer.limb}=FILE"
            )
    if len({side_named_in(file.stem) for file in named.values()} - {None}) > 1:
        raise InputError("--limb names files of both legs; give those of one")
    tracks = {limb: chosen[limb].read() for limb in LIMBS if limb in chosen}
    return with_vertical(tracks, reading.vertical)


def _named_file(name: Path, paths: Sequence[Path]) -> Path:
    """Take a path, or a telling part of the name of a file that is given, such as a serial."""
    if name.is_file():
        return name
    given = [file for path in paths for file in (_listing(path) if path.is_dir() else [path])]
    found = [file for file in given if str(name) in (file.name, file.stem)]
    found = found or [file for file in given if str(name).lower() in file.name.lower()]
    if len(found) != 1:
        cause = f"fits {', '.join(file.name for file in found)}" if found else "is no file"
        raise InputError(f"--limb: '{name}' {cause}; give the file's path")
    return found[0]


def _listing(folder: Path) -> list[Path]:
    return [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in TABLE_SUFFIXES + OPENSIM_SUFFIXES
        and not file.name.startswith((".", "~"))  # what macOS and office programs leave behind
    ]


def _tables(path: Path, *, optional: bool) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = _listing(path)
    if (of_limbs := [file for file in files if limb_named_in(file.stem)]) or optional:
        return of_limbs
    if len(files) > 1:
        raise InputError(
            f"{path}: none of {', '.join(file.name for file in files[:8])} names a limb; give "
            "one table of all limbs, or add --limb femur=FILE --limb shin=FILE --limb foot=FILE"
        )
    if not files:
        raise InputError(
            f"{path}: holds no recording; give a bag, or femur.csv, shin.csv and foot.csv"
        )
    return files
