"""The keys of layout.yaml that bind a signal to a topic's field."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

from nnrep_core.formats.yaml_entry import Entry
from nnrep_core.layout import JOINT_STATE, Source

SOURCE_KEYS = ("topic", "type", "field", "joint", "scale", "offset", "hold_s")

_T = TypeVar("_T")
_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_STEP = r"[A-Za-z][A-Za-z0-9_]*(\[\d{1,9}\])?"


def parse_sources(signals: list[dict[str, Entry]]) -> list[Source | None]:
    """Return each signal's source. A topic's `type` and `hold_s` need stand only once."""
    by_topic: dict[str, list[dict[str, Entry]]] = {}
    for fields in signals:
        if "topic" in fields:
            by_topic.setdefault(_topic(fields["topic"]), []).append(fields)
        elif stray := [fields[key] for key in SOURCE_KEYS if key in fields]:
            raise stray[0].error(f"'{stray[0].key}' needs a 'topic'; add it")
    shared = {
        topic: (_stated_once(group, "type", _type), _stated_once(group, "hold_s", _hold_s))
        for topic, group in by_topic.items()
    }
    return [
        _source(fields, *shared[fields["topic"].text()]) if "topic" in fields else None
        for fields in signals
    ]


def _source(fields: dict[str, Entry], kind: str | None, hold_s: float | None) -> Source:
    topic, joint = fields["topic"], fields["joint"].text() if "joint" in fields else ""
    if "feedback" in fields:
        raise topic.error("a signal comes from a topic or is feedback; remove one of the two")
    if kind is None and not joint:
        raise topic.error(
            f"{topic.text()} needs its 'type', as geometry_msgs/WrenchStamped, or a 'joint'"
        )
    if "field" not in fields and not joint:
        raise topic.error("this signal needs a 'field', as wrench.force.z or data")
    if "scale" in fields and fields["scale"].number() == 0:
        raise fields["scale"].error("scale is 0, which would erase the signal; remove it")
    return Source(
        topic=topic.text(),
        type=kind or JOINT_STATE,
        field=_field(fields["field"]) if "field" in fields else "position",
        joint=joint,
        scale=fields["scale"].number() if "scale" in fields else None,
        offset=fields["offset"].number() if "offset" in fields else 0.0,
        hold_s=hold_s,
    )


def _stated_once(
    signals: list[dict[str, Entry]], key: str, parse: Callable[[Entry], _T]
) -> _T | None:
    entries = [fields[key] for fields in signals if key in fields]
    for entry in entries:
        if parse(entry) != parse(entries[0]):
            raise entry.error(
                f"this topic has another {key} on line {entries[0].line}; state it only once"
            )
    return parse(entries[0]) if entries else None


def _topic(entry: Entry) -> str:
    if not re.fullmatch(rf"/?{_NAME}(/{_NAME})*", entry.text()) or len(entry.text()) > 200:
        raise entry.error(f"'{entry.text()}' is no topic's name; write it as leg/load_cell")
    return entry.text()


def _type(entry: Entry) -> str:
    found = re.fullmatch(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)", entry.text())
    if found is None:
        raise entry.error(f"'{entry.text()}' is no message type; write it as std_msgs/Float64")
    return f"{found[1]}/msg/{found[2]}"


def _field(entry: Entry) -> str:
    if not re.fullmatch(rf"{_STEP}(\.{_STEP})*", entry.text()):
        raise entry.error(
            f"'{entry.text()}' is no field; write it as wrench.force.z, or in quotes as 'data[2]'"
        )
    return entry.text()


def _hold_s(entry: Entry) -> float:
    if entry.text().lower() in ("forever", ".inf", "inf"):
        return math.inf
    if entry.number() <= 0:
        raise entry.error(f"hold_s is {entry.text()}; give seconds above 0, or 'forever'")
    return entry.number()
