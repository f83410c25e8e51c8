"""A spec as one table of inequalities on the outputs, and the choice among a clause's options."""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.backprop import Reals
from nnrep_core.spec import Option, Spec

_LAST_RESORT = 1e30


class SpecRows:
    """The rows on_x @ x + on_y @ y <= limit that involve an output, with unit normals on y.

    Rows on the inputs alone are `conditions`: no weight can change them, so they only decide which
    options are open. An option that is `avoided` is chosen only where no other is open.
    Windows x are (n, inputs), but outputs y are columns (outputs, n).
    """

    def __init__(self, spec: Spec, avoided: Bools | None = None) -> None:
        options = [option for clause in spec.clauses for option in clause.options]
        on_x, on_y, limit, strict = (
            np.concatenate([getattr(option, name) for option in options])
            for name in ("on_x", "on_y", "limit", "strict")
        )
        option_of = np.repeat(np.arange(len(options)), [len(option.limit) for option in options])
        moves = on_y.any(axis=1)
        norm = np.linalg.norm(on_y[moves], axis=1)
        self.on_x, self.on_y = on_x[moves] / norm[:, None], on_y[moves] / norm[:, None]
        self.limit, self.option_of = limit[moves] / norm, option_of[moves]
        self.conditions = Option(on_x[~moves], on_y[~moves], limit[~moves], strict[~moves])
        self._option_of_condition = option_of[~moves]
        counts = np.array([len(clause.options) for clause in spec.clauses])
        self.clauses = [slice(end - n, end) for end, n in zip(counts.cumsum(), counts, strict=True)]
        self.spec, self._sole = spec, np.repeat(counts == 1, counts)
        self.avoided = np.zeros(len(options), dtype=bool) if avoided is None else avoided
        # Such a spec is about which output wins, so the network is taken to choose by that.
        self.compares = bool(moves.any() and not (self.on_x.any() or self.on_y.sum(axis=1).any()))
        self._opposite = np.argwhere((self.on_y[:, None] == -self.on_y).all(axis=2))

    def bounds(self, x: Floats) -> Floats:
        """Return the most that on_y @ y may be, shape (rows, n)."""
        return np.asarray(self.limit[:, None] - self.on_x @ x.T)

    def open_on(self, lower: Floats, upper: Floats) -> Bools:
        """Tell where an option's conditions hold on the whole box, shape (options, boxes)."""
        on_x, limit = self.conditions.on_x, self.conditions.limit[:, None]
        most = np.maximum(on_x, 0) @ upper.T + np.minimum(on_x, 0) @ lower.T
        holds = np.where(self.conditions.strict[:, None], most < limit, most <= limit)
        is_open = np.ones((len(self.avoided), len(lower)), dtype=bool)
        for option, held in zip(self._option_of_condition, holds, strict=True):
            is_open[option] &= held
        return is_open

    def open_at(self, x: Floats) -> Bools:
        """The same at points, less the options whose rows face apart and leave no output."""
        is_open, bounds = self.open_on(x, x), self.bounds(x)
        for pair in self._opposite:
            (first, second), (bound, facing) = self.option_of[pair], bounds[pair]
            if first == second or (self._sole[first] and self._sole[second]):
                is_open[first] &= bound + facing >= -1e-9 * (1 + np.abs(bound))
        return is_open

    def worst(self, excess: Reals, is_open: Bools) -> Floats:
        """Map the rows' excess (rows, n) to the options' (options, n); infinity where closed."""
        worst = np.where(is_open, -np.inf, np.inf)
        for option, row in zip(self.option_of, excess, strict=True):
            np.fmax(worst[option], row, out=worst[option])
        return worst

    def distance(self, excess: Reals, is_open: Bools) -> Floats:
        """Bound from below how far outputs with this excess are from any allowed ones: (n,)."""
        worst = self.worst(excess, is_open)
        return np.asarray(np.max([worst[c].min(axis=0) for c in self.clauses], axis=0).clip(0))

    def binding(self, excess: Reals, is_open: Bools) -> Bools:
        """Mark the rows (rows, n) of each clause's nearest open option."""
        if not self._sole.all():
            cost, is_open = self.worst(excess, is_open), is_open.copy()
            cost[self.avoided] = np.maximum(cost[self.avoided], _LAST_RESORT)
            for clause in self.clauses:
                order = np.arange(clause.stop - clause.start)[:, None]
                is_open[clause] &= order == cost[clause].argmin(axis=0)
        return np.asarray(is_open[self.option_of])

    def aims(self, x: Floats, y: Reals, room: float | Floats = 0.0) -> Floats:
        """Return the `bounds` that bind y, less `room`; the other rows' are infinite.

        Room broadcasts to (rows, n), and never takes more than half of an option's width.
        """
        bounds = self.bounds(x)
        bounds[~self.binding(self.on_y @ y - bounds, self.open_at(x))] = np.inf
        kept = np.array(np.broadcast_to(room, bounds.shape))
        for row, facing in self._opposite:
            kept[row] = np.minimum(kept[row], (bounds[row] + bounds[facing]).clip(0) / 4)
        return np.asarray(bounds - kept)

    def project(self, y: Reals, aims: Reals) -> Floats:
        """Move y within the aims, by alternating projections."""
        moved = np.array(y, dtype=np.float64)
        for _ in range(3):
            for normal, aim in zip(self.on_y, aims, strict=True):
                moved -= np.outer(normal, np.maximum(normal @ moved - aim, 0))
        return moved

    def satisfiable(self, x: Floats, y: Reals, room: float = 1e-6) -> Bools:
        """Tell where moving y into its nearest options meets the spec with room, shape (n,)."""
        met = np.zeros(len(x), dtype=bool)
        for _ in range(2):  # the first move can change which option is nearest
            y = self.project(y, aims := self.aims(x, y, room))
            met |= self.spec.holds(x, y.T) & (self.on_y @ y - aims <= room / 2).all(axis=0)
        return met

    def on_usual_side(self, x: Floats, y: Reals, rare: float) -> "SpecRows":
        """Avoid the options that y uses less than `rare` times as often as its favourite.

        Sending each window to its nearest option tears the output where the choice flips, and a
        continuous network has to cross the forbidden set there. One side for all avoids that.
        """
        worst = self.worst(self.on_y @ y - self.bounds(x), self.open_at(x))
        avoided = np.isin(np.arange(len(worst)), self.option_of)
        for clause in self.clauses:
            undecided = worst[clause][:, worst[clause].min(axis=0) > -np.inf]
            nearest = np.bincount(undecided.argmin(axis=0), minlength=len(undecided))
            uses = (undecided <= 0).sum(axis=1) + 1e-3 * nearest
            avoided[clause] &= uses < rare * uses.max()
        usual = SpecRows(self.spec, avoided)
        return self if (self.satisfiable(x, y) & ~usual.satisfiable(x, y)).any() else usual
