"""What a repair gives back."""

from dataclasses import dataclass
from enum import Enum

from nnrep_core.certificate import Certificate
from nnrep_core.network import Network


class RepairStatus(Enum):
    REPAIRED = "repaired"  # confirmed by a forward pass, with a certificate
    INFEASIBLE = "infeasible"  # proved impossible
    UNKNOWN = "unknown"  # time limit, solver failure, or nothing found


@dataclass(frozen=True)
class Drift:
    """The change of one output's guarded command, in its physical unit."""

    output: str
    unit: str
    mean: float
    p99: float
    most: float
    mean_limit: float

    def __str__(self) -> str:
        mean = f"{self.mean:.3g} {self.unit}".strip()
        tail = f"{self.p99:.3g} at the 99th percentile and {self.most:.3g} at most"
        return f"{self.output} drifts by {mean} on average, {tail}"


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Rates are shares of ticks, from 0 to 1. Drift is that of the output nearest to a limit."""

    passed: bool
    reason: str  # one sentence for the user
    ticks: int
    closed_loop: bool  # whether each network was fed its own guarded commands
    violation_rate_before: float
    violation_rate_after: float
    introduced_rate: float  # of the ticks that were safe before
    own: Drift  # on the held-out walking
    varied: Drift | None  # on faster, slower, wider and shifted gaits made from it
    coverage: float  # share of the ticks that lay inside the proved regions
    proves_little: bool

    @property
    def drift(self) -> float:
        return self.own.mean

    @property
    def drift_limit(self) -> float:
        return self.own.mean_limit


@dataclass(frozen=True, kw_only=True, eq=False)
class RepairResult:
    """`network` and `certificate` are set exactly when the status is REPAIRED."""

    status: RepairStatus
    reason: str  # one sentence for the user
    network: Network | None = None
    certificate: Certificate | None = None
    method: str | None = None  # that gave the repair: samples, regions, everywhere or miqp
    shape: str | None = None  # "keep" if only weights changed, "grow" if nodes were added
    left_out: tuple[str, ...] = ()  # parts where the predicates conflict, so nothing is proved
    layer: int | None = None  # None if several changed
    nodes: tuple[int, ...] | None = None  # the nodes of a partial repair
    delta: float | None = None  # largest change of a weight or bias
    objective: float | None = None  # loss_weight · Σ‖y − t‖² + δ
    lower_bound: float | None = None
    solve_seconds: float = 0.0
    proved_per_round: tuple[float, ...] = ()  # share of the regions proved after each round: ACC_ε
    regions_given_up: int = 0  # regions of the earlier certificate that are no longer proved
    trial: Trial | None = None  # a repair that failed it is proved all the same

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective."""
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective else 0.0
