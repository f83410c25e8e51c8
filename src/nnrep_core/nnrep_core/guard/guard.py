"""The guard of one spec. It keeps no state, so any number of loops and threads can share it."""

import math
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.guard import feedback
from nnrep_core.guard.lane import Lane
from nnrep_core.guard.spans import INSET, Span, nearest
from nnrep_core.guard.table import Table
from nnrep_core.guard.verdicts import Verdicts
from nnrep_core.layout import PER_RADIAN, Layout
from nnrep_core.spec import Clause, Option, Spec


class Decision(NamedTuple):
    command: Floats  # the raw output itself, if the guard was idle
    violated: bool = False  # the raw output broke the spec
    moved: bool = False  # also true where only the look ahead asked for it
    conflicts: tuple[str, ...] = ()  # the predicates that even the command breaks


class _Group(NamedTuple):
    """Outputs that clauses tie together, with all their clauses."""

    outputs: list[int]
    ties: list[Clause]
    clauses: list[Clause]
    rate_first: list[Clause]


class Guard:
    """Where parts of the spec conflict, the earlier wins, and the later is approached.

    With a layout it looks ahead. `neutral` (outputs,) is where a dropout takes the outputs, in
    network units. A window of one row shows no speed, so its calls take the inputs `before`.
    """

    def __init__(
        self,
        spec: Spec,
        output_size: int,
        layout: Layout | None = None,
        neutral: Floats | None = None,
    ) -> None:
        if neutral is None:
            neutral = np.zeros(output_size) if layout is None else neutral_outputs(layout)
        self._neutral, self._verdicts = neutral, Verdicts(spec)
        inputs = spec.clauses[0].options[0].on_x.shape[1]
        table = Table(inputs * (2 if layout is not None and layout.window == 1 else 1))
        involved = {clause: _outputs_of(clause) for clause in _parts(spec)}
        self._lanes = [
            Lane(
                j, [c for c, on in involved.items() if on == {j}], table, layout, float(neutral[j])
            )
            for j in range(output_size)
        ]
        self._groups = _groups(spec, layout)
        weights, self._offsets = table.finish()
        self._on_x = np.ascontiguousarray(weights[:, -inputs:])
        self._on_before = weights[:, :-inputs] if weights[:, :-inputs].any() else None
        if self._groups:
            from nnrep_core.guard.coupled import nearest_together  # scipy is slow to load

            self._together = nearest_together

    def apply(self, x: Floats, y: Floats, before: Floats | None = None) -> Floats:
        """Guard the outputs y (outputs,) at x (inputs,). Returns y itself if it may stay."""
        return self.decide(x, y, before).command

    def decide(
        self,
        x: Floats,
        y: Floats,
        before: Floats | None = None,
        *,
        last: Floats | None = None,
        easing: bool = False,
        homing: bool = False,
    ) -> Decision:
        """Guard y, and say what happened. `last` is the last command, to fall back on.

        `easing` puts the rate limits before all else. So does `homing`, which also takes an output
        that has run into a keep-out box to the side that neutral is on.
        """
        values, raw = self._values(x, before).tolist(), y.tolist()
        doubtful = [j for j, lane in enumerate(self._lanes) if not lane.is_clear(values, raw[j])]
        if not (doubtful or self._groups):
            return Decision(y)
        command, allowed = y.astype(np.float64), {}
        for j in doubtful:
            value = raw[j] if math.isfinite(raw[j]) else float(self._neutral[j])
            allowed[j] = self._lanes[j].allowed(values, value, easing=easing, homing=homing)
            command[j] = nearest(allowed[j], value)
        for group in self._groups:
            if not all(tie.holds(x, command) for tie in group.ties):
                wishes = self._wishes(group, values, raw)
                clauses = group.rate_first if easing or homing else group.clauses
                known = [self._neutral] if last is None else [last, self._neutral]
                found = self._together(clauses, wishes, x, y, group.outputs, known)
                command[group.outputs] = found
        return self._judged(x, y, command, allowed)

    def _values(self, x: Floats, before: Floats | None) -> Floats:
        values: Floats = self._offsets - x.dot(self._on_x.T)
        if self._on_before is not None:
            values -= (x if before is None else before) @ self._on_before.T
        return values

    def _wishes(
        self, group: _Group, values: list[float], raw: list[float]
    ) -> list[tuple[int, list[Span]]]:
        lanes = [(j, self._lanes[j]) for j in group.outputs if self._lanes[j].looks]
        return [(j, lane.allowed(values, raw[j], easing=False, homing=False)) for j, lane in lanes]

    def _judged(
        self, x: Floats, y: Floats, command: Floats, allowed: dict[int, list[Span]]
    ) -> Decision:
        """Let the spec have the last word, since a limit that is worked out is rounded."""
        broken = self._verdicts.broken(x, y)
        pairs = zip(y.tolist(), command.tolist(), strict=True)
        if not broken and all(abs(old - new) <= 3 * INSET * (1 + abs(new)) for old, new in pairs):
            return Decision(y)
        conflicts = self._verdicts.broken(x, command)
        if conflicts:
            command, conflicts = self._verdicts.mended(x, command, list(allowed))
        moved = not np.array_equal(command, y)
        return Decision(command if moved else y, bool(broken), moved, conflicts)

    def apply_all(self, x: Floats, y: Floats, before: Floats | None = None) -> Floats:
        """Return `apply` of each row of x (n, inputs) and y (n, outputs), up to rounding."""
        commands, settled = np.empty(y.shape), np.ones(len(y), dtype=bool)
        with np.errstate(all="ignore"):
            values = np.ascontiguousarray(self._values(x, before).T)
            for j, lane in enumerate(self._lanes):
                commands[:, j], easy = lane.nearest_all(values, y[:, j])
                settled &= easy
            for tie in (tie for group in self._groups for tie in group.ties):
                settled &= tie.holds(x, commands)
            for row in np.flatnonzero(~settled):
                commands[row] = self.apply(x[row], y[row], None if before is None else before[row])
        return commands


def neutral_outputs(layout: Layout, neutral_rad: float = 0.0) -> Floats:
    """Return where a dropout takes each output, in network units."""
    angles = {unit: neutral_rad * PER_RADIAN[unit] for unit in ("deg", "rad")}
    neutral = [angles.get(o.unit, 0.0) if o.neutral is None else o.neutral for o in layout.outputs]
    return np.asarray((np.array(neutral) - layout.output_mean) / layout.output_std)


def node_guard(spec: Spec, layout: Layout, neutral_rad: float) -> Guard:
    """Return the guard as the policy node and its watchdog run it."""
    return Guard(spec, len(layout.outputs), layout, neutral_outputs(layout, neutral_rad))


def _parts(spec: Spec) -> list[Clause]:
    """Join the two sides of a band, so that a conflict comes as close to both as it can."""
    parts: list[Clause] = []
    for predicate in spec.predicates:
        side = None
        for clause in predicate.clauses:
            if side is not None and (band := _band(side, clause)) is not None:
                parts[-1], side = band, None
            else:
                parts.append(side := clause)
    return parts


def _band(first: Clause, second: Clause) -> Clause | None:
    a, b, *others = *first.options, *second.options
    if (
        others
        or len(a.limit) + len(b.limit) > 2
        or (a.on_x + b.on_x).any()
        or (a.on_y + b.on_y).any()
    ):
        return None
    sides = zip(astuple(a), astuple(b), strict=True)
    return Clause((Option(*map(np.concatenate, sides)),))


def _outputs_of(clause: Clause) -> set[int]:
    """A clause on the inputs alone goes with the first output, so that it is still judged."""
    used = np.any([option.on_y.any(axis=0) for option in clause.options], axis=0)
    return set(np.flatnonzero(used).tolist()) or {0}


def _groups(spec: Spec, layout: Layout | None) -> list[_Group]:
    """They hold the spec's own clauses, since a joined band would round otherwise."""
    involved = {clause: _outputs_of(clause) for clause in spec.clauses}
    joined: list[set[int]] = []
    for outputs in (on for on in involved.values() if len(on) > 1):
        touched = [other for other in joined if other & outputs]
        joined = [other for other in joined if other not in touched] + [outputs.union(*touched)]
    groups = []
    for outputs in joined:
        binding = [c for c in involved if any(option.on_y.any() for option in c.options)]
        clauses = [clause for clause in binding if involved[clause] <= outputs]
        ties = [clause for clause in clauses if len(involved[clause]) > 1]
        rate_first = sorted(clauses, key=lambda clause: not feedback.sees_commands(clause, layout))
        groups.append(_Group(sorted(outputs), ties, clauses, rate_first))
    return groups
