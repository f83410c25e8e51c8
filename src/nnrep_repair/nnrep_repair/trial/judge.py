"""Walk a repair and the original, each behind the guard and on its own commands, and compare."""

from dataclasses import dataclass, fields

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.guard import Guard
from nnrep_core.network import Network
from nnrep_core.rollout import roll_out
from nnrep_repair.everywhere.gaits import varied_gaits
from nnrep_repair.problem import Problem
from nnrep_repair.result import Drift, Trial
from nnrep_repair.trial.holdout import layout_of

_VARIED_GAITS, _VARIED_TICKS, _LONGEST_RUN = 12, 250, 500
_TINY = 1e-30  # so that a limit of zero can be divided by
_MEASURES = ("on average", "at the 99th percentile", "at most")


@dataclass(frozen=True, kw_only=True)
class TrialLimits:
    """What a repair may cost. Drift is over the standard deviation of the original's commands."""

    max_drift_share: float = 0.12  # the mean change of a command
    max_p99_share: float = 0.3  # the change that one tick in a hundred exceeds
    max_tick_share: float = 0.6  # the largest change
    varied_factor: float = 3.0  # times the first two limits, on varied gaits
    max_introduced: float = 0.005  # share of the safe ticks that may become violations
    min_coverage: float = 0.5  # share of the ticks inside the proof; a chosen method only warns
    held_out: float = 0.25  # share of the walking that is kept from the repair, for the trial

    def __post_init__(self) -> None:
        spans = {"max_introduced": (0, 1), "min_coverage": (0, 1), "held_out": (0.05, 0.5)}
        for field in fields(self):
            low, high = spans.get(field.name, (0, np.inf))
            if not low <= (value := getattr(self, field.name)) <= high:
                raise InputError(f"{field.name} is {value}; give {low:g} to {high:g}")


class Judge:
    """Walks windows x (n, inputs), and gaits varied from them, with each candidate.

    Drift is from the problem's network, so that it cannot add up over repairs. Violations are
    compared with those of the network that is `running`.
    """

    def __init__(
        self, problem: Problem, x: Floats, limits: TrialLimits, running: Network | None = None
    ) -> None:
        self._spec, self._layout, self._limits = problem.spec, layout_of(problem), limits
        self._guard = Guard(problem.spec, problem.network.output_size, problem.layout)
        options, self._ticks = problem.options, len(x)
        self._narrow = options.cover or options.radius is not None or options.method == "miqp"
        seed = options.seed + 1  # not the gaits that a method trains on
        varied = varied_gaits(self._layout, x, runs=_VARIED_GAITS, ticks=_VARIED_TICKS, seed=seed)
        self._x = np.vstack([x, *([] if varied is None else varied.swapaxes(0, 1))])
        _, self._safe, self._commands = self._walk(problem.network, self._x)
        if running is not None and running.digest != problem.network.digest:
            self._safe = self._walk(running, x)[1]
        # A command that rests on a limit has no spread, but must still be allowed to round.
        raw_spread = problem.network(x).std(axis=0) * self._layout.output_std
        self._spread = np.maximum(self._commands[: len(x)].std(axis=0), 0.1 * raw_spread)

    def _walk(self, network: Network, x: Floats) -> tuple[Floats, Bools, Floats]:
        """Return the held-out windows, where their raw output is safe, and all the commands."""
        walked = roll_out(network, self._layout, x, guard=self._guard, longest=_LONGEST_RUN)
        own = walked.x[: self._ticks]
        with np.errstate(over="ignore", invalid="ignore"):  # a loop may diverge
            safe = self._spec.holds(own, walked.raw[: self._ticks])
        return own, safe, walked.commands * self._layout.output_std

    def _drift(self, change: Floats, shares: list[float]) -> tuple[Drift, str]:
        """Measure the output that is nearest to a limit, and name a limit that it is over."""
        found = np.array([change.mean(axis=0), *np.percentile(change, [99, 100], axis=0)])
        allowed = np.outer(shares, self._spread + _TINY) + _TINY
        worst = int(np.argmax((found / allowed).max(axis=0)))  # or the first NaN
        output = self._layout.outputs[worst]
        mean, p99, most = found[:, worst].tolist()
        drift = Drift(output.name, output.unit, mean, p99, most, allowed.item(0, worst))
        for measure, value, limit in zip(_MEASURES, found.T[worst], allowed.T[worst], strict=True):
            if not value <= limit:  # written so that NaN fails
                by = f"{value:.3g} {output.unit}".strip() + f" {measure}"
                return drift, f"{output.name} drifts by {by}, over the limit of {limit:.3g}"
        return drift, ""

    def trial(self, candidate: Network, regions: Boxes) -> Trial:
        x, safe, commands = self._walk(candidate, self._x)
        limits, was_safe = self._limits, self._safe
        before, after = float((~was_safe).mean()), float((~safe).mean())
        introduced = float((was_safe & ~safe).sum() / max(1, was_safe.sum()))
        coverage = float(regions.contains(x).mean())
        own, others = np.split(np.abs(commands - self._commands), [self._ticks])
        shares = [limits.max_drift_share, limits.max_p99_share, limits.max_tick_share]
        drift, fault = self._drift(own, shares)
        wider = [limits.varied_factor * share for share in shares[:2]]
        varied, varied_fault = self._drift(others, [*wider, np.inf]) if len(others) else (None, "")
        little = f"only {coverage:.1%} of the ticks lie inside the proof"
        faults = {
            fault: bool(fault),
            f"{introduced:.2%} of the safe ticks become violations, over the limit of "
            f"{limits.max_introduced:.2%}": introduced > limits.max_introduced,
            f"violations rise from {before:.2%} to {after:.2%} of the ticks": after > before,
            f"{little}, under the limit of {limits.min_coverage:.0%}": (
                coverage < limits.min_coverage and not self._narrow
            ),
            f"and gaits varied from them, {varied_fault}": bool(varied_fault),
        }
        found = [text for text, holds in faults.items() if holds]
        verdict = f"violations go from {before:.2%} to {after:.2%} of the ticks, and {drift}"
        if thin := coverage < limits.min_coverage:
            verdict += f"; but {little}, and elsewhere only the guard keeps the spec"
        return Trial(
            passed=not found,
            reason=f"on {len(x)} held-out ticks, {(found or [verdict])[0]}",
            ticks=len(x),
            closed_loop=bool(self._layout.feedback),
            violation_rate_before=before,
            violation_rate_after=after,
            introduced_rate=introduced,
            own=drift,
            varied=varied,
            coverage=coverage,
            proves_little=thin,
        )
