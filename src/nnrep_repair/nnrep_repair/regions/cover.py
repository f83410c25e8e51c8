"""Boxes that enclose given windows, and that can give way where a proof is not to be had."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.layout import Layout

_MOST_GROUPS = 200
_WINDOWS_PER_GROUP = 20
_UNSEEN_SHARE = 0.97  # of further walking that a gait's cover is padded to hold
_FOLDS, _STRETCHES = 4, 12
_LEAST_PADDING, _MOST_PADDING = 0.1, 1.0
_SHRINK = 0.5
_NO_PADDING_BELOW = 0.1
_MOVES = 6


@dataclass(frozen=True, eq=False)
class Cover:
    """One box for each group of the windows x (n, inputs): its hull, widened on every side.

    A group's box is widened by its `share` of `padding` (inputs,). A `firm` padding never shrinks.
    """

    x: Floats
    groups: list[Ints]
    reach: Floats
    padding: Floats
    share: Floats
    firm: bool = False

    @classmethod
    def of(cls, x: Floats, reach: Floats, count: int = _MOST_GROUPS) -> "Cover":
        """Return the bare hulls of at most `count` groups; distance is counted in `reach`."""
        groups = gather(x, reach, count)
        return cls(x, groups, reach, np.zeros_like(reach), np.ones(len(groups)))

    @classmethod
    def of_gait(cls, x: Floats, reach: Floats, more: Floats | None = None) -> "Cover":
        """Cover a walk x and `more` windows, padded as the walk's left-out stretches need."""
        count = int(np.clip(len(x) // _WINDOWS_PER_GROUP, 1, _MOST_GROUPS))
        left_out = np.arange(len(x)) * _STRETCHES // len(x) % _FOLDS == _FOLDS - 1
        needed, unit = _LEAST_PADDING, np.where(reach > 0, reach, 1)
        if left_out.any():
            hulls = cls.of(x[~left_out], reach, count).boxes
            distances = [
                (np.maximum(hulls.lower - window, window - hulls.upper) / unit).max(axis=1).min()
                for window in x[left_out][:: 1 + int(left_out.sum()) // 1000]
            ]
            needed = np.quantile(distances, _UNSEEN_SHARE).clip(_LEAST_PADDING, _MOST_PADDING)
        hulled = cls.of(x if more is None else np.vstack([x, more]), reach, count)
        return hulled.padded(needed * reach)

    def padded(self, padding: Floats, *, firm: bool = False) -> "Cover":
        return replace(self, padding=padding, firm=firm)

    @cached_property
    def boxes(self) -> Boxes:
        shape, padding = (len(self.groups), self.x.shape[1]), self.share[:, None] * self.padding
        lower = np.array([self.x[group].min(axis=0) for group in self.groups]).reshape(shape)
        upper = np.array([self.x[group].max(axis=0) for group in self.groups]).reshape(shape)
        return Boxes(Boxes.around(lower, padding).lower, Boxes.around(upper, padding).upper)

    @cached_property
    def can_retreat(self) -> Bools:
        """Tell which boxes can still be made smaller."""
        several = np.array([len(group) > 1 for group in self.groups], dtype=bool)
        return np.asarray(several | self._can_shrink)

    @property
    def _can_shrink(self) -> Bools:
        return np.asarray((self.share > 0) & (self.padding.any() and not self.firm))

    def __getitem__(self, chosen: Bools) -> "Cover":
        groups = [self.groups[index] for index in np.flatnonzero(chosen)]
        return replace(self, groups=groups, share=self.share[chosen])

    def __add__(self, other: "Cover") -> "Cover":
        """Join two parts of the same cover."""
        share = np.concatenate([self.share, other.share])
        return replace(self, groups=self.groups + other.groups, share=share)

    def retreat(self) -> "Cover":
        """Return smaller boxes for the same windows: each group halved, with less padding."""
        groups, shares = [], []
        for group, share, can_shrink in zip(self.groups, self.share, self._can_shrink, strict=True):
            halves = self._halves(group)
            less = share * _SHRINK if share * _SHRINK >= _NO_PADDING_BELOW else 0.0
            groups += halves
            shares += [less if can_shrink else share] * len(halves)
        return replace(self, groups=groups, share=np.array(shares))

    def bare(self) -> "Cover":
        """Return the end of all retreats: a box for each window, with only a firm padding."""
        groups = list(np.concatenate(self.groups)[:, None])
        return replace(self, groups=groups, share=np.full(len(groups), float(self.firm)))

    def clear_of(self, hopeless: Callable[[Boxes], Bools]) -> "Cover":
        """Retreat from the boxes that `hopeless` marks, for as long as they can."""
        clear, pending = self[np.zeros(len(self.groups), dtype=bool)], self
        while pending.groups:
            yielding = hopeless(pending.boxes) & pending.can_retreat
            clear, pending = clear + pending[~yielding], pending[yielding].retreat()
        return clear

    def _halves(self, group: Ints) -> list[Ints]:
        if not np.ptp(self.x[group], axis=0).any():
            return [group[:1]]
        halves = [group[half] for half in gather(self.x[group], self.reach, 2)]
        return halves if len(halves) == 2 else np.array_split(group, 2)


Goal = Boxes | Cover


def boxes_of(goal: Goal) -> Boxes:
    return goal.boxes if isinstance(goal, Cover) else goal


def natural_reach(x: Floats, layout: Layout | None) -> Floats:
    """Return what counts as a distance of one in each input of windows x, shape (inputs,).

    That is its standard deviation, but a tick's usual step for past commands: a box frees them
    from each other, and no rate limit could hold over their whole spread.
    """
    reach: Floats = x.std(axis=0)
    if layout is not None and layout.window > 1:
        for signal, _ in layout.feedback:
            columns = layout.columns(signal)
            reach[columns] = np.sqrt(np.square(np.diff(x[:, columns])).mean())
    return reach


def gather(x: Floats, reach: Floats, count: int) -> list[Ints]:
    """Split the windows into at most `count` groups by k-means, and return each one's indices."""
    if len(x) <= count:
        return list(np.arange(len(x))[:, None])
    points = ((x - x.mean(axis=0)) / np.where(reach > 0, reach, 1)).astype(np.float32)
    # Seeds that lie far apart give rare windows groups of their own, which keeps every hull small.
    lengths = np.square(points).sum(axis=1)
    distance, label, seed = np.full(len(x), np.inf), np.zeros(len(x), dtype=np.int64), 0
    for index in range(count):
        to_seed = lengths - 2 * (points @ points[seed]) + lengths[seed]
        label[to_seed < distance] = index
        distance = np.minimum(distance, to_seed)
        seed = int(distance.argmax())
    for _ in range(_MOVES):
        centres = np.array([points[group].mean(axis=0) for group in _members(label)])
        label = (points @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)
    return _members(label)


def _members(label: Ints) -> list[Ints]:
    order = np.argsort(label, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
