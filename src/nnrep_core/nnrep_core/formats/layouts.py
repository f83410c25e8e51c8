"""layout.yaml: what a network's inputs and outputs mean."""

import dataclasses
import keyword
import math
import re
from pathlib import Path

import yaml

from nnrep_core.errors import suggest
from nnrep_core.formats.files import read_text
from nnrep_core.formats.layout_sources import SOURCE_KEYS, parse_sources
from nnrep_core.formats.yaml_entry import MAX_YAML_BYTES, Entry, parse_document
from nnrep_core.layout import Layout, Signal, Source, is_misspelt_degrees

MAX_WINDOW = 10_000
NEWEST_FORMAT = 2

_SIGNAL_KEYS = ["unit", "mean", "std", "feedback", "limits", *SOURCE_KEYS]
_OUTPUT_KEYS = ["unit", "mean", "std", "neutral", "ease_rate"]
_FORMAT_1_KEYS = {"name", "unit", "mean", "std", "feedback"}

_UNIT_SPELLINGS = {
    "deg": r"deg(rees?)?|°",
    "rad": r"rad(ians?)?",
    "deg/s": r"(deg(rees?)?|°) ?/ ?s(ec)?|dps",
    "rad/s": r"rad(ians?)? ?/ ?s(ec)?",
}


def read_layout(path: str | Path) -> Layout:
    return parse_layout(read_text(path, MAX_YAML_BYTES), str(path))


def parse_layout(text: str, source: str = "layout") -> Layout:
    """Parse a layout; `source` names it in messages."""
    fields = parse_document(
        text, source, ["rate_hz", "window", "signals", "outputs"], NEWEST_FORMAT
    )
    window = _positive(fields["window"])
    if not window.is_integer() or window > MAX_WINDOW:
        raise fields["window"].error(
            f"window is {window:g}; give a whole number of rows from 1 to {MAX_WINDOW}"
        )
    given = [entry.fields(["name"], _OUTPUT_KEYS) for entry in fields["outputs"].items()]
    sensed = [entry.fields(["name"], _SIGNAL_KEYS) for entry in fields["signals"].items()]
    if "format" in fields and fields["format"].number() == 1:
        for entry in (own[key] for own in given + sensed for key in own.keys() - _FORMAT_1_KEYS):
            raise entry.error(f"'{entry.key}' is not in format 1; write 'format: 2'")
    taken: dict[str, int] = {}
    outputs = tuple(_signal(own, taken, (), None) for own in given)
    signals = tuple(
        _signal(own, taken, outputs, bound)
        for own, bound in zip(sensed, parse_sources(sensed), strict=True)
    )
    return Layout(_positive(fields["rate_hz"]), int(window), signals, outputs)


def layout_text(layout: Layout) -> str:
    """Return YAML that parses back to an equal layout, in the oldest format that holds it."""
    document = {
        "format": 2 if any(s.additions for s in layout.signals + layout.outputs) else 1,
        "rate_hz": float(layout.rate_hz),
        "window": int(layout.window),
        "signals": [_without_defaults(signal) for signal in layout.signals],
        "outputs": [_without_defaults(output) for output in layout.outputs],
    }
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200)


def _without_defaults(described: Signal | Source) -> dict[str, object]:
    written: dict[str, object] = {}
    for field in dataclasses.fields(described):
        if (value := getattr(described, field.name)) == field.default:
            continue
        if isinstance(value, Source):
            written.update(_without_defaults(value))
        elif isinstance(value, tuple | list):
            written[field.name] = [float(limit) for limit in value]
        elif value == math.inf:
            written[field.name] = "forever"
        else:
            written[field.name] = value if isinstance(value, str) else float(value)
    return written


def _positive(entry: Entry) -> float:
    if entry.number() <= 0:
        raise entry.error(f"{entry.key} is {entry.text()}; give a number above 0")
    return entry.number()


def _signal(
    fields: dict[str, Entry],
    taken: dict[str, int],
    outputs: tuple[Signal, ...],
    source: Source | None,
) -> Signal:
    """Parse an output, or an input that may feed back one of `outputs`."""
    unit = _unit(fields["unit"].text()) if "unit" in fields else ""
    if source is not None and source.scale is None and is_misspelt_degrees(unit):
        raise fields["unit"].error(
            f"'{unit}' is not converted; write deg or deg/s, or give a scale"
        )
    return Signal(
        name=_name(fields["name"], taken),
        unit=unit,
        mean=fields["mean"].number() if "mean" in fields else 0.0,
        std=_positive(fields["std"]) if "std" in fields else 1.0,
        feedback=_feedback(fields["feedback"], unit, outputs) if "feedback" in fields else None,
        limits=_limits(fields["limits"]) if "limits" in fields else None,
        source=source,
        neutral=fields["neutral"].number() if "neutral" in fields else None,
        ease_rate=_positive(fields["ease_rate"]) if "ease_rate" in fields else None,
    )


def _limits(entry: Entry) -> tuple[float, float]:
    listed = isinstance(entry.node, yaml.SequenceNode) and entry.node.value
    limits = [item.number() for item in entry.items()] if listed else []
    if len(limits) != 2 or limits[0] >= limits[1]:
        raise entry.error("limits must be two numbers, the lower first, as [-50, 1500.5]")
    return limits[0], limits[1]


def _name(entry: Entry, taken: dict[str, int]) -> str:
    name = entry.text().lower()
    if not name.isidentifier() or keyword.iskeyword(name):
        raise entry.error(
            f"'{entry.text()}' cannot be used in a predicate; "
            "name it with letters, digits and underscores, as femur_angle"
        )
    if name in taken:
        raise entry.error(f"'{name}' is also the name on line {taken[name]}; rename one")
    taken[name] = entry.line
    return name


def _unit(text: str) -> str:
    for unit, spellings in _UNIT_SPELLINGS.items():
        if re.fullmatch(spellings, text, re.IGNORECASE):
            return unit
    return text


def _feedback(entry: Entry, unit: str, outputs: tuple[Signal, ...]) -> str:
    name, units = entry.text().lower(), {output.name: output.unit for output in outputs}
    if name not in units:
        raise entry.error(f"feedback '{entry.text()}' is no output; {suggest(name, units)}")
    if unit and units[name] and unit != units[name]:
        raise entry.error(
            f"this signal is in {unit}, but '{name}', which it feeds back, is in {units[name]}; "
            "give both the same unit"
        )
    return name
