"""Prove that new limits let the guard give no command that the old ones ruled out."""

from bisect import bisect_left

import numpy as np

from nnrep_core.bans import Bans
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.formats.contradiction import impossible
from nnrep_core.layout import Layout
from nnrep_core.spec import Clause, Option, Predicate, Spec


def why_looser(new: Spec, old: Spec, layout: Layout, envelope: Boxes) -> str:
    """Return "" if `new` is proved at least as strict on the envelope, and else why it is not.

    Each old clause must follow from the new ones. The guard cannot enforce a clause on the inputs
    alone, so none is relied on. And since a later predicate loses a conflict, a range or rate limit
    that could never lose one must follow from clauses that cannot either.
    """
    sensors = _sensor_bounds(layout, envelope)
    binding = [clause for clause in new.clauses if _binds(clause)]
    for predicate in old.predicates:
        for clause in predicate.clauses:
            if not _follows(clause, binding if _binds(clause) else [*new.clauses], sensors):
                return f"it may allow what '{predicate.name}' forbids"
    firm = _never_overruled(new, layout, envelope)
    was_firm = [c for c in _never_overruled(old, layout, envelope) if _is_steady(c, layout)]
    for predicate in old.predicates:
        if not all(_follows(c, firm, sensors) for c in predicate.clauses if c in was_firm):
            return (
                f"'{predicate.name}' could now lose a conflict with an earlier predicate, "
                "unless range and rate limits come first"
            )
    return ""


def require_possible(spec: Spec, layout: Layout, envelope: Boxes) -> None:
    """Raise InputError if no sample that the node accepts leaves a command that meets the spec."""
    sensors = _sensor_bounds(layout, envelope)
    read = set().union(*map(_variables, spec.clauses))
    if impossible([*spec.clauses, *(sensors[at] for at in read & sensors.keys())]):
        raise InputError(
            "nothing can satisfy the spec while the sensors are within their limits; "
            "check its numbers and their units"
        )


def _follows(claim: Clause, premises: list[Clause], sensors: dict[int, Clause]) -> bool:
    """Few premises are tried first, since the work grows fast with their number."""
    if _numbers(claim) in map(_numbers, premises):
        return True
    denial = [
        Clause(tuple(_opposite(option, row) for row in range(len(option.limit))))
        for option in claim.options
    ]
    own, variables = _variables(claim), {premise: _variables(premise) for premise in premises}
    near = [premise for premise in premises if variables[premise] <= own]
    linked = [premise for premise in premises if variables[premise] & own]
    for chosen in (*([premise] for premise in near), near, linked, premises):
        read = own.union(*(variables[premise] for premise in chosen))
        if impossible([*denial, *chosen, *(sensors[at] for at in read & sensors.keys())]):
            return True
    return False


def _numbers(clause: Clause) -> list[bytes]:
    return [part.tobytes() for o in clause.options for part in (o.on_x, o.on_y, o.limit, o.strict)]


def _opposite(option: Option, row: int) -> Option:
    one = slice(row, row + 1)
    return Option(-option.on_x[one], -option.on_y[one], -option.limit[one], ~option.strict[one])


def _never_overruled(spec: Spec, layout: Layout, envelope: Boxes) -> list[Clause]:
    """Return the first clauses, as far as they cannot conflict on the envelope."""
    clauses = [clause for clause in spec.clauses if _binds(clause)]

    def conflict(last: int) -> bool:
        ahead = Predicate("", "", tuple(clauses[: last + 1]))
        try:
            return bool(Bans(Spec((ahead,)), envelope).conflicts)
        except InputError:  # too many cases to tell
            return True

    # Range and rate limits part only while easing in, when the rate comes first in any order.
    steady = [*(_is_steady(clause, layout) for clause in clauses), False].index(False)
    return clauses[: bisect_left(range(len(clauses)), True, steady, key=conflict)]


def _is_steady(clause: Clause, layout: Layout) -> bool:
    """Tell whether it is a range or a rate limit: it has no choice, and reads no sensor."""
    sensed = [*_sensor_columns(layout)]
    return len(clause.options) == 1 and not clause.options[0].on_x[:, sensed].any()


def _sensor_columns(layout: Layout) -> set[int]:
    fed = {int(at) for signal, _ in layout.feedback for at in layout.columns(signal)}
    return set(range(layout.input_size)) - fed


def _sensor_bounds(layout: Layout, envelope: Boxes) -> dict[int, Clause]:
    """Earlier commands are left free: while easing in, they lie outside the new range."""
    on_y, strict = np.zeros((2, len(layout.outputs))), np.zeros(2, dtype=bool)
    bounds = {}
    for at in _sensor_columns(layout):
        on_x = np.eye(1, layout.input_size, at) * [[1], [-1]]
        limit = np.array([envelope.upper[0, at], -envelope.lower[0, at]])
        bounds[at] = Clause((Option(on_x, on_y, limit, strict),))
    return bounds


def _binds(clause: Clause) -> bool:
    return any(option.on_y.any() for option in clause.options)


def _variables(clause: Clause) -> set[int]:
    rows = np.vstack([np.hstack([option.on_x, option.on_y]) for option in clause.options])
    return set(np.flatnonzero(rows.any(axis=0)).tolist())
