"""What each column of a table holds, by its header."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from nnrep.inputs.cells import is_iso_time
from nnrep.inputs.inferred import note
from nnrep.inputs.limb_names import LIMB_WORD, SIDE_WORD, limb_named_in, side_named_in, words_of
from nnrep.inputs.sheet import Sheet
from nnrep_core.errors import InputError, suggest

_UNITS = {
    "deg": r"degs?|degrees?|dps",
    "rad": r"rads?|radians?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanosecs?|nanoseconds?",
    "s": r"s|secs?|seconds?",
}
_FILLER = re.compile(rf"\b({LIMB_WORD}|{SIDE_WORD}|{'|'.join(_UNITS.values())}|imu|in|per|value)\b")
_ACCELERATION = r"a|acc|accl|accel|acceleration|accelerometer"
_GYRO = r"g|w|gyr|gyro|gyroscope|omega|(ang|angular) (vel|velocity|rate|speed)|rotation rate"
_SPEED = r"vel|veloc\w*|rate|gyro?|gyroscope|omega|speed|dps|dot|(deg|rad)\w* (per )?s(ec)?|degs"
_JOINT = r"( flexion| flex| angle| dorsiflexion| flexion angle)"
_OTHER = re.compile(
    r"\b(free|mag|covariance|cov|std|bias|inc|d q|moment|torque|force|power|heart|belt|treadmill|"
    r"progression|frontal|transverse|(ang|angular) acc\w*|(sample|sampling|frame) rate)\b"
)
_MATRIX = r"(mat|matrix|dcm|rot|rotation|r|m) (?P<part>[0-3] ?[0-3])"
# A role, and the words that name it. The first that fits counts, and beats later ones of its role.
_ROLES = tuple(
    (role, re.compile(rf"\b({pattern})\b"))
    for role, pattern in (
        ("ticks", r"sample time fine"),
        ("time", r"time ?stamps?|stamp|time|datetime|^t$|^ts$|epoch|elapsed"),
        ("matrix", _MATRIX),
        ("quaternion", r"(q|quat|quaternion) ?(?P<part>[wxyz0-4])"),
        ("quaternion", r"(ori|orientation|rot|rotation) (?P<part>w)"),
        ("quaternion", r"(?P<part>[wxyz]) (quat|quaternion)"),
        ("acceleration", rf"({_ACCELERATION}) ?(?P<part>[xyz])"),
        ("acceleration", rf"(?P<part>[xyz]) ?({_ACCELERATION[2:]})"),
        ("gyro", rf"({_GYRO}) ?(?P<part>[xyz])"),
        ("gyro", r"(?P<part>[xyz]) ?(gyro?|gyroscope)"),
        ("turn", r"(ori|orientation|rot|rotation|euler|angle) ?(?P<part>[xyz])"),
        ("", rf"(roll|yaw|hip|knee|ankle|pelvis)\b.*\b({_SPEED})|{_ACCELERATION[2:]}|m s"),
        ("velocity", rf"pitch ?({_SPEED})"),
        ("velocity", rf"(ang |angular |angle )?({_SPEED.removesuffix('|degs')})"),
        ("pelvis", r"pelvis (?P<part>tilt|list|rotation)$"),
        *((joint, rf"{joint}{_JOINT}$|^{joint}$") for joint in ("hip", "knee", "ankle")),
        ("roll", r"roll"),
        ("", r"yaw|heading|hip|knee|ankle"),
        ("angle", r"pitch|sagittal|oz"),
        ("angle", r"angles?|theta|inclination|elevation|tilt"),
        ("counter", r"(packet |sample |frame )?(counter|count)|packet|seq|sequence"),
        ("counter", r"^(frame|sample|index)s?( no| nr| num| number| index)?$"),
    )
)
CLOCKS = ("time", "ticks", "counter", "nanoseconds")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Column:
    """`role` is empty for a column of no use. Among those of one role, the lowest `rank` wins."""

    index: int
    header: str
    role: str
    rank: tuple[int, int] = (0, 0)
    limb: str | None = None
    side: str | None = None

    def unit(self, *choices: str) -> str | None:
        words = _words(self.header)
        return next((unit for unit in choices if re.search(rf"\b({_UNITS[unit]})\b", words)), None)


def columns_of(sheet: Sheet, chosen: Mapping[str, str], limb: str | None) -> list[Column]:
    """Return the columns that have a role. `chosen` is --column, and `limb` the file's own."""
    headers = sheet.header or ("",) * len(sheet.columns)
    filled = [
        index
        for index, cells in enumerate(sheet.columns)
        if sheet.has_numbers(index) or is_iso_time(cells[0])
    ]
    columns = {index: _column(index, headers[index]) for index in filled}
    for meaning, name in chosen.items():
        if limb is None or limb_named_in(meaning) in (None, limb):
            columns |= _chosen(sheet, meaning, name, columns)
    if (
        limb
        and not chosen
        and not any(c.role not in ("", *CLOCKS, "velocity") for c in columns.values())
    ):
        return _by_position(sheet, list(columns.values()))
    return [column for column in columns.values() if column.role]


def best(columns: Iterable[Column], role: str, sheet: Sheet) -> Column | None:
    """Return the column that fits a role best, and refuse a draw."""
    fitting = sorted((column for column in columns if column.role == role), key=lambda c: c.rank)
    if len(fitting) > 1 and fitting[0].rank[0] >= 0:
        first, second = fitting[:2]
        meaning = "_".join(filter(None, [first.limb, *role.split()]))
        if first.rank == second.rank and role not in CLOCKS:
            raise InputError(
                f"{sheet.path}: '{first.header}' and '{second.header}' may each be the {role}; "
                f"choose with --column {meaning}=NAME, or name a sensor's columns by their "
                "beginning, as --column femur=imu1"
            )
        note(f"{sheet.path.name}: took '{first.header}' for the {role} (--column {meaning}=NAME)")
    return fitting[0] if fitting else None


def _words(header: str) -> str:
    # A legacy code page's µ and ° both come as U+FFFD.
    plain = re.sub("[µμ\ufffd](?=s)", " u", header, flags=re.IGNORECASE)
    return words_of(re.sub("[°º\ufffd]", " deg ", plain))


def _column(index: int, header: str) -> Column:
    words = _words(header)
    limb, side = limb_named_in(header), side_named_in(re.sub(rf"\b{_MATRIX}$", "", words))
    bare = " ".join(_FILLER.sub("", words).split())
    if _OTHER.search(words):
        return Column(index, header, "")
    if re.search(r"(^|stamp )(nanosecs?|nsecs?)$", words):
        return Column(index, header, "nanoseconds")
    for rank, (role, pattern) in enumerate(_ROLES):
        if found := pattern.search(words) or pattern.search(bare):
            part = (found.groupdict().get("part") or "").replace(" ", "")
            spare = len(_FILLER.sub("", found.string.replace(found[0], "", 1)).split())
            return Column(index, header, f"{role} {part}".strip(), (rank, spare), limb, side)
    if not bare and (limb or re.fullmatch("s|secs?|seconds|ms|millis|us|micros|ns", words)):
        return Column(index, header, "angle" if limb else "time", (len(_ROLES), 0), limb, side)
    return Column(index, header, "")


def _chosen(
    sheet: Sheet, meaning: str, name: str, columns: Mapping[int, Column]
) -> dict[int, Column]:
    """Give a column, or all of one sensor's, the meaning that the user states."""
    headers = {index: column.header.lower() for index, column in columns.items()}
    found = {i: meaning for i, header in headers.items() if name.lower() in (header, str(i + 1))}
    if not found and limb_named_in(meaning):
        start = re.compile(rf"{re.escape(name)}(?!\d)", re.IGNORECASE)
        found = {
            index: start.sub(f"{meaning} ", column.header, count=1)
            for index, column in columns.items()
            if start.match(column.header)
        }
    elif found and not _column(0, meaning).role:
        raise InputError(
            f"--column: '{meaning}' means nothing; use time, counter, angle, velocity, qw, "
            "gyro_x or the like, with the limb in front where the table has several"
        )
    if not found:
        raise InputError(f"{sheet.path}: has no column '{name}'; {suggest(name, headers.values())}")
    meant = {index: _column(index, text) for index, text in found.items()}
    return {
        index: replace(
            column,
            header=f"{columns[index].header or index + 1} as {meaning}",
            rank=(column.rank[0] - len(_ROLES) - 1, column.rank[1]),
        )
        for index, column in meant.items()
    }


def _by_position(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Where no header names an angle: time, angle and velocity, unless a header says otherwise."""
    roles = ("time", "angle", "velocity")
    fits = all(
        c.role in ("", role) and not re.search(r"yaw|heading|hip|knee|ankle", c.header.lower())
        for c, role in zip(columns, roles, strict=False)
    )
    if not (fits and len(columns) in ((3,) if sheet.header else (2, 3))):
        raise InputError(
            f"{sheet.path}, line {sheet.lines[0]}: cannot tell which of its {len(columns)} columns "
            "are time, angle and velocity; head them so, or add --column time=1 --column angle=2"
        )
    sentence = f"took the columns for {', '.join(roles[: len(columns)])}, in that order"
    if sheet.header:
        _log.warning("%s: no header names an angle; %s (--column)", sheet.path, sentence)
    else:
        note(f"with no header, {sentence} (--column)")
    return [replace(column, role=role) for column, role in zip(columns, roles, strict=False)]
