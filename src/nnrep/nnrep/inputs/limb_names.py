"""The limb and the leg that the name of a file, column, topic or frame mentions."""

import re
from collections.abc import Collection

from nnrep.inputs.inferred import note
from nnrep_core.errors import InputError

SIDES = ("left", "right")

_LIMB_WORDS = {
    "femur": "femur|thigh|upper ?leg",
    "shin": "shin|shank|tibia|lower ?leg|calf",
    "foot": "foot|calcn",
}
LIMB_WORD = "|".join(_LIMB_WORDS.values())
_SIDE_WORDS = {"left": "left|lft|lt|l", "right": "right|rgt|rt|r"}
SIDE_WORD = "|".join(_SIDE_WORDS.values())


def words_of(name: str) -> str:
    """Turn LeftThigh_pitch[deg] into 'left thigh pitch deg'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).lower()
    spaced = re.sub(rf"({LIMB_WORD}|(?<![a-z])(left|right))", r" \1 ", spaced.replace("_", " "))
    return " ".join(re.findall(r"[a-z]+|\d+", spaced))


def limb_named_in(name: str) -> str | None:
    """Return the one limb that a name mentions, if there is exactly one."""
    words = words_of(name)
    limbs = [limb for limb, pattern in _LIMB_WORDS.items() if re.search(pattern, words)]
    return limbs[0] if len(limbs) == 1 else None


def side_named_in(name: str) -> str | None:
    words = words_of(name)
    sides = [side for side, pattern in _SIDE_WORDS.items() if re.search(rf"\b({pattern})\b", words)]
    return sides[0] if len(sides) == 1 else None


def chosen_side(found: Collection[str | None], asked: str | None) -> str | None:
    """Return the leg to read, given the sides that the limbs' names mention."""
    sides = [side for side in SIDES if side in found]
    if asked is not None:
        if sides and asked not in sides and None not in found:
            raise InputError(f"holds only the {sides[0]} leg; use --side {sides[0]}")
        return asked
    if len(sides) > 1:
        raise InputError("holds both legs; choose one with --side left or --side right")
    if sides:
        note(f"read the {sides[0]} leg, the only one named (--side)")
    return sides[0] if sides else None
