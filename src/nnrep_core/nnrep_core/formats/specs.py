"""spec.yaml: named predicates, the earliest first in priority."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import yaml

from nnrep_core.expression import compile_predicate
from nnrep_core.formats.contradiction import contradiction
from nnrep_core.formats.files import blaming, read_text
from nnrep_core.formats.yaml_entry import FORMAT, MAX_YAML_BYTES, Entry, parse_document
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.spec import Spec

MAX_PREDICATES = 1000


def read_spec(path: str | Path, network: Network | None, layout: Layout | None = None) -> Spec:
    """Read a user's spec, and refuse one that nothing can satisfy."""
    return checked_spec(read_text(path, MAX_YAML_BYTES), network, layout, str(path))


def compile_spec(
    predicates: Mapping[str, str], network: Network, layout: Layout | None = None
) -> Spec:
    """Compile {name: expression} as `read_spec` would the file that lists them."""
    return checked_spec(predicates_text(predicates), network, layout, "spec")


def checked_spec(text: str, network: Network | None, layout: Layout | None, source: str) -> Spec:
    """Compile the text of a user's spec, as `read_spec` does."""
    spec = parse_spec(text, network, layout, source)
    require_satisfiable(spec, text, source)
    if layout is not None:
        _warn_of_radians(spec, layout, source)
    return spec


def _warn_of_radians(spec: Spec, layout: Layout, source: str) -> None:
    """Warn where an output in degrees is kept within what would be a quarter turn in radians."""
    for index, output in enumerate(layout.outputs):
        limits = [
            limit / on_y[index] * output.std + output.mean
            for clause in spec.clauses
            for option in clause.options
            for on_x, on_y, limit in zip(option.on_x, option.on_y, option.limit, strict=True)
            if on_y[index] and np.count_nonzero(on_y) == 1 and not on_x.any()
        ]
        if output.unit == "deg" and len(limits) > 1 and 0 < max(map(abs, limits)) < np.pi / 2:
            logging.getLogger(__name__).warning(
                "%s: the limits on %s look like radians, but it is in deg", source, output.name
            )


def require_satisfiable(spec: Spec, text: str, source: str) -> None:
    """Raise InputError if the spec, which was parsed from `text`, provably never holds."""
    if names := [predicate.name for predicate in contradiction(spec.predicates)]:
        entry = _section(text, source).pairs()[names[-1].lower()]
        together = " together with ".join(f"'{name}'" for name in reversed(names))
        raise entry.error(f"nothing can satisfy {together}; check the limits and their signs")


def parse_spec(
    text: str, network: Network | None, layout: Layout | None = None, source: str = "spec"
) -> Spec:
    """Compile a spec for a network, a layout or both; `source` names it in messages."""
    inputs, outputs = _sizes(network, layout)
    section = _section(text, source)
    entries = list(section.pairs().values())
    if not 1 <= len(entries) <= MAX_PREDICATES:
        raise section.error(f"has {len(entries)} predicates; give from 1 to {MAX_PREDICATES}")
    predicates = []
    for entry in entries:
        expression = entry.text()
        with blaming(f"{entry.place}, predicate '{entry.key}'"):
            predicates.append(
                compile_predicate(
                    entry.key, expression, inputs=inputs, outputs=outputs, layout=layout
                )
            )
    return Spec(tuple(predicates))


def _sizes(network: Network | None, layout: Layout | None) -> tuple[int, int]:
    if layout is not None:
        if network is not None:
            layout.require_fits(network)
        return layout.input_size, len(layout.outputs)
    if network is None:
        raise TypeError("a spec needs a network or a layout")
    return network.input_size, network.output_size


def spec_text(spec: Spec) -> str:
    """Return YAML that parses back to a spec with the same digest."""
    return predicates_text({predicate.name: predicate.expression for predicate in spec.predicates})


def predicates_text(predicates: Mapping[str, str]) -> str:
    document = {"format": FORMAT, "predicates": dict(predicates)}
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=200)


def _section(text: str, source: str) -> Entry:
    return parse_document(text, source, ["predicates"])["predicates"]
