"""Run weights along the node's recent windows, on their own guarded commands, and compare them."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.guard import node_guard
from nnrep_core.layout import PER_RADIAN
from nnrep_core.network import Network
from nnrep_core.policy import Policy
from nnrep_core.rollout import roll_out, runs
from nnrep_policy_node.version_settings import PEAK_FACTOR, SwapSettings

_PIECE = 150  # ticks; pieces run side by side, each from the commands that were recorded
_SETTLING = 20  # ticks in which those may still be outside newer limits, and which do not count


class Rehearsal:
    """Every network is judged by the limits of `policy`, whichever were in force at the time."""

    def __init__(self, policy: Policy, windows: Floats, neutral_rad: float) -> None:
        self._policy, self._windows = policy, windows
        self._guard = node_guard(policy.spec, policy.layout, neutral_rad)
        ages = [np.arange(run.stop - run.start) % _PIECE for run in runs(policy.layout, windows)]
        age = np.concatenate(ages)
        self._counted = age >= min(_SETTLING if policy.layout.feedback else 0, age.max() // 2)

    def run(self, network: Network) -> tuple[float, Floats]:
        """Return the share of violating ticks, and the commands (n, outputs) in their units."""
        layout = self._policy.layout
        walk = roll_out(network, layout, self._windows, guard=self._guard, longest=_PIECE)
        with np.errstate(over="ignore", invalid="ignore"):
            violated = ~self._policy.spec.holds(walk.x, walk.raw)[self._counted]
        return float(violated.mean()), walk.commands[self._counted] * layout.output_std

    def require_no_worse(self, running: Network, first: Network, limits: SwapSettings) -> None:
        """Raise InputError if the policy violates more than `running`, or walks differently.

        To walk like the line's `first` weights will also do, since that undoes an earlier drift.
        """
        (after, commands), (before, usual) = self.run(self._policy.network), self.run(running)
        where = f"on {len(commands)} recent ticks the weights"
        if after > before + limits.max_rise:
            raise InputError(
                f"{where} violate the spec on {after:.1%}, and the running version on "
                f"{before:.1%}; the limit is swap.max_rise"
            )
        if (moved := self._moved(commands, usual, limits)) and (
            first.digest == running.digest or self._moved(commands, self.run(first)[1], limits)
        ):
            raise InputError(f"{where} move {moved}")

    def _moved(self, commands: Floats, usual: Floats, limits: SwapSettings) -> str:
        """Describe a change beyond the limits, if there is one."""
        for index, output in enumerate(self._policy.layout.outputs):
            if output.unit in ("deg", "rad"):
                name, limit = "max_move_rad", limits.max_move_rad * PER_RADIAN[output.unit]
            else:
                travel = max(output.std, np.ptp(usual[:, index]))
                name, limit = "max_move_share", limits.max_move_share * travel
            change = np.abs(commands[:, index] - usual[:, index])
            for how, moved, most in (
                ("on average", change.mean(), limit),
                ("on one tick", change.max(), PEAK_FACTOR * limit),
            ):
                if not moved <= most:
                    amount = f"{moved:.3g} {output.unit}".strip()
                    return f"{output.name} by {amount} {how}, but swap.{name} allows {most:.3g}"
        return ""
