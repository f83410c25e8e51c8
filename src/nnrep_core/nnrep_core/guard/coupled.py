"""Outputs that clauses tie together: the nearest point of a union of polyhedra."""

from typing import NamedTuple

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.guard.projection import moved_inside, project
from nnrep_core.guard.spans import INSET, Span
from nnrep_core.spec import Clause

MAX_PROJECTIONS = 256  # for one search; it bounds a tick's work
_FAR = 1e12  # a larger raw output is first scaled back to this size
_NEIGHBOURS = 256


class _Faces(NamedTuple):
    """normals @ y <= room, with normals (rows, outputs) of unit length."""

    normals: Floats
    room: Floats

    def excess(self, point: Floats) -> float:
        return float((self.normals @ point - self.room).max(initial=-np.inf))


_Union = list[_Faces]


def nearest_together(
    clauses: list[Clause],
    wishes: list[tuple[int, list[Span]]],
    x: Floats,
    y: Floats,
    outputs: list[int],
    known: list[Floats],
) -> Floats:
    """Return new values for y[outputs], which are all the outputs that the clauses involve.

    `wishes` are spans for single outputs, and rank after every clause. `known` are whole commands
    to fall back on, should no point near the nearest be confirmed.
    """

    def first_complying(points: Floats) -> Floats | None:
        commands = np.tile(y, (len(points), 1, 1))  # stacked, so that each rounds as if alone
        commands[:, 0, outputs] = points
        for clause in clauses:
            commands = commands[clause.holds(x, commands)[:, 0]]
        return commands[0, 0, outputs] if len(commands) else None

    unions = [_union(clause, x, outputs) for clause in clauses]
    unions += [_spans(spans, np.equal(outputs, output) * 1.0) for output, spans in wishes]
    fallbacks = [command[outputs] for command in known]
    tried = []
    for target in (np.nan_to_num(y[outputs]), *fallbacks):
        target = target * (_FAR / max(_FAR, np.abs(target).max()))
        point, faces, met = _by_priority(unions, target, fallbacks)
        tried.append(moved_inside(*faces, point))
        if met < len(clauses):
            break
        if (found := first_complying(tried[-1][None])) is None:
            found = first_complying(_neighbours(tried[-1], faces))
        if found is not None:
            return found
    return tried[0] if (found := first_complying(np.array(fallbacks))) is None else found


def _union(clause: Clause, x: Floats, outputs: list[int]) -> _Union:
    """Return the options that the inputs leave open, or else what can be kept of the others."""
    open_, shut = [], []
    for option in clause.options:
        room, on_y = option.limit - option.on_x @ x, option.on_y[:, outputs]
        norms = np.linalg.norm(on_y, axis=1)
        moves = norms > 0
        strict = option.strict * INSET * (norms + np.abs(room))
        faces = _Faces(on_y[moves] / norms[moves, None], (room - strict)[moves] / norms[moves])
        if np.where(option.strict, room > 0, room >= 0)[~moves].all():
            open_.append(faces)
        elif moves.any():
            shut.append(faces)
    return open_ or shut


def _spans(spans: list[Span], axis: Floats) -> _Union:
    normals, rooms = np.array([-axis, axis]), [np.array([-low, high]) for low, high in spans]
    return [_Faces(normals[np.isfinite(room)], room[np.isfinite(room)]) for room in rooms]


def _by_priority(
    unions: list[_Union], target: Floats, hints: list[Floats]
) -> tuple[Floats, _Faces, int]:
    """Return the point, the faces that hold it, and how many unions it meets before one fails."""
    if (found := _search(unions, target, hints)) is not None:
        return *found, len(unions)
    kept: list[_Union] = []
    best, met = (target, _joined([], len(target))), len(unions)
    for index, union in enumerate(unions):
        if _meets(union, best[0]):
            found = best[0], _joined([best[1], _by_excess(union, best[0])[0]], len(target))
        elif (found := _search([*kept, union], target, hints)) is None:
            met = min(met, index)
            if union:
                union = _widened(kept, union, best[0])
                found = _search([*kept, union], target, [best[0]])
        if found is not None:
            kept, best = [*kept, union], found
    return *best, met


def _widened(kept: list[_Union], union: _Union, start: Floats) -> _Union:
    """Move the union's faces out by the least t that lets it meet those kept.

    t is one more coordinate, whose target lies so far below that nothing else counts.
    """

    def lifted(faces: _Faces, slope: float) -> _Faces:
        normals = np.column_stack([faces.normals, np.full(len(faces.room), -slope)])
        return _Faces(normals / np.hypot(1, slope), faces.room / np.hypot(1, slope))

    unions = [[lifted(faces, float(u is union)) for faces in u] for u in (*kept, union)]
    now = min(faces.excess(start) for faces in union)
    found = _search(unions, np.append(start, -1e4 * (1 + abs(now))), [])
    point = start if found is None else found[0][:-1]
    least = min(faces.excess(point) for faces in union) + 10 * INSET * (1 + np.abs(point).max())
    return [_Faces(faces.normals, faces.room + least) for faces in union]


def _search(
    unions: list[_Union], target: Floats, hints: list[Floats]
) -> tuple[Floats, _Faces] | None:
    """Branch and bound, depth first, so that a search that is cut short has a point to give.

    Such a search ends with the polyhedra that lie nearest to the `hints`.
    """
    choices = [union for union in unions if len(union) != 1]
    start = [union[0] for union in unions if len(union) == 1]
    best, distance, left = None, np.inf, MAX_PROJECTIONS
    pending = [start] if all(unions) else []
    while pending:
        chosen, left = pending.pop(), left - 1
        point = project(*_joined(chosen, len(target)), target)
        if point is not None and (away := float(np.linalg.norm(point - target))) < distance:
            broken = next((union for union in choices if not _meets(union, point)), None)
            if broken is None:
                sides = [_by_excess(union, point)[0] for union in unions]
                best, distance = (point, _joined(sides, len(target))), away
            elif left > 0:
                pending += [[*chosen, faces] for faces in reversed(_by_excess(broken, point))]
        if not left:
            pending = [[_by_excess(union, hint)[0] for union in unions] for hint in hints]
    return best


def _by_excess(union: _Union, point: Floats) -> _Union:
    return sorted(union, key=lambda faces: faces.excess(point)) if len(union) > 1 else union


def _meets(union: _Union, point: Floats) -> bool:
    return any(faces.excess(point) <= 1e-12 * (1 + np.abs(point).max()) for faces in union)


def _joined(parts: list[_Faces], size: int) -> _Faces:
    return _Faces(
        np.vstack([np.empty((0, size)), *(part.normals for part in parts)]),
        np.concatenate([np.empty(0), *(part.room for part in parts)]),
    )


def _neighbours(point: Floats, faces: _Faces) -> Floats:
    """Return many points next to this one along its faces: an equality holds at few floats."""
    size = 1 + np.abs(point).max()
    touched = faces.room - faces.normals @ point < INSET * size / 10
    normals, room = faces.normals[touched], faces.room[touched]
    random, shape = np.random.default_rng(0), (_NEIGHBOURS, len(point))
    near = point + random.normal(size=shape) * 1e-12 * size
    near += (room - near @ normals.T) @ np.linalg.pinv(normals, rcond=1e-9).T
    return np.asarray(near + random.integers(-1, 2, shape) * np.spacing(near))
