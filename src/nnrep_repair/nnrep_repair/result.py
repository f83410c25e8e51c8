"""What a repair gives back."""

from dataclasses import dataclass
from enum import Enum

from nnrep_core.certificate import Certificate
from nnrep_core.network import Network


class RepairStatus(Enum):
    REPAIRED = "repaired"  # confirmed by a forward pass, with a certificate
    INFEASIBLE = "infeasible"  # proved impossible
    UNKNOWN = "unknown"  # time limit, solver failure, or nothing found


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

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective."""
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective else 0.0
