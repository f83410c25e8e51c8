"""Read a VNN-LIB property, which describes a violation, as boxes and the spec that excludes it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB, blaming, read_text
from nnrep_core.spec import Clause, Option, Predicate, Spec
from nnrep_verify.smtlib import parse_forms
from nnrep_verify.vnnlib_terms import Assertions, Atom, Disjunction

MAX_BYTES = 16 * MIB
MAX_COEFFICIENTS = 50_000_000

_Box = tuple[tuple[float, ...], tuple[float, ...]]
_Violation = tuple[Atom, ...]  # a conjunction


@dataclass(frozen=True, eq=False)
class Property:
    """The property is `unsat` exactly when the spec holds on all of the boxes."""

    spec: Spec
    boxes: Boxes


def read_vnnlib(path: str | Path, *, inputs: int, outputs: int) -> Property:
    """Read a property for a network of the given size; raise InputError on a mistake."""
    text = read_text(path, MAX_BYTES)
    with blaming(path):
        try:
            return _property(Assertions(inputs, outputs).read(parse_forms(text)), inputs, outputs)
        except OverflowError:
            raise InputError("a term is beyond float64; use finite limits") from None


def _property(disjuncts: Disjunction, inputs: int, outputs: int) -> Property:
    places: dict[_Violation, dict[_Box, None]] = {}  # dicts as ordered sets
    for atoms in disjuncts:
        if (box := _box(atoms, inputs)) is not None:
            # A closed box cannot leave out the edge of a strict bound, so those stay as well.
            rest = tuple(atom for atom in atoms if atom.strict or not _is_bound(atom, inputs))
            if not any(index >= inputs for atom in rest for index, _ in atom.terms):
                raise InputError("a case asserts nothing about the outputs; is the file cut short?")
            places.setdefault(rest, {})[box] = None
    boxes = list({box: None for own in places.values() for box in own})
    if not boxes:
        raise InputError("the bounds on the inputs contradict each other; check their order")
    violations: list[_Violation] = []
    lower, upper = np.array(boxes).transpose(1, 0, 2)
    edges = cache(lambda box: _edges(box, lower, upper))
    for violation, own in places.items():
        # A violation that is meant for only some of the boxes has to name them.
        everywhere = len(own) == len(boxes)
        violations += [violation] if everywhere else [violation + edges(b) for b in own]
    if sum(map(len, violations)) * (inputs + outputs) > MAX_COEFFICIENTS:
        raise InputError("the property has too many inequalities; split it into several files")
    clauses = [Clause(tuple(_negation(a, inputs, outputs) for a in v)) for v in violations]
    text = " and ".join(f"({' or '.join(map(_text, clause.options))})" for clause in clauses)
    return Property(Spec((Predicate("property", text, tuple(clauses)),)), Boxes(lower, upper))


def _is_bound(atom: Atom, inputs: int) -> bool:
    return len(atom.terms) == 1 and atom.terms[0][0] < inputs


def _box(atoms: list[Atom], inputs: int) -> _Box | None:
    """Return the box that a conjunction's bounds describe, or None if it is empty."""
    lower, upper = [-np.inf] * inputs, [np.inf] * inputs
    for atom in atoms:
        if _is_bound(atom, inputs):
            index, factor = atom.terms[0]
            ends, tighter = (upper, min) if factor > 0 else (lower, max)
            ends[index] = tighter(ends[index], float(-atom.constant / factor))
    for side, ends, relation in (("lower", lower, ">="), ("upper", upper, "<=")):
        if len(missing := np.flatnonzero(np.isinf(ends))):
            raise InputError(
                f"X_{missing[0]} has no {side} bound, and the network takes {inputs} inputs; "
                f"add (assert ({relation} X_{missing[0]} NUMBER))"
            )
    return (tuple(lower), tuple(upper)) if np.less_equal(lower, upper).all() else None


def _edges(box: _Box, lower: Floats, upper: Floats) -> _Violation:
    """Return a few bounds of a box, which any point of the other boxes outside it breaks."""
    limit = np.concatenate([np.negative(box[0]), box[1]])  # on (−x, x)
    excludes = np.hstack([-upper, lower]) > limit
    overlapping = ~excludes.any(axis=1)
    needed = np.hstack([-lower, upper])[overlapping].max(axis=0) > limit
    while (left := ~overlapping & ~excludes[:, needed].any(axis=1)).any():
        needed[excludes[left].sum(axis=0).argmax()] = True
    edges = []
    for edge in np.flatnonzero(needed).tolist():
        side, index = divmod(edge, len(box[0]))
        edges.append(Atom(((index, Fraction(2 * side - 1)),), -Fraction(limit[edge]), False))
    return tuple(edges)


def _negation(atom: Atom, inputs: int, outputs: int) -> Option:
    row = np.zeros((1, inputs + outputs))
    for index, factor in atom.terms:
        row[0, index] = float(-factor)
    limit, strict = np.array([float(atom.constant)]), np.array([not atom.strict])
    return Option(row[:, :inputs], row[:, inputs:], limit, strict)


def _text(option: Option) -> str:
    """Write a one-row option in the spec language, since the spec's digest is of its text."""
    terms = [
        f"{float(row[index])!r}*{name}[{index}]"
        for name, row in (("x", option.on_x[0]), ("y", option.on_y[0]))
        for index in np.flatnonzero(row)
    ]
    return (
        f"{' + '.join(terms) or 0} {'<' if option.strict[0] else '<='} {float(option.limit[0])!r}"
    )
