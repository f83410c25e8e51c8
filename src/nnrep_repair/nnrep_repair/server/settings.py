"""The repair server's parameters."""

from dataclasses import dataclass

from nnrep_repair.trial.judge import TrialLimits
from nnrep_ros.parameters import parameter

MAX_TIME_LIMIT_S = 86_400.0


@dataclass(frozen=True, kw_only=True)
class TrialSettings:
    max_drift_share: float = parameter(
        TrialLimits.max_drift_share,
        "The most that commands may change on average, over their standard deviation.",
        low=0,
    )
    max_p99_share: float = parameter(
        TrialLimits.max_p99_share, "The same for the change's 99th percentile.", low=0
    )
    max_tick_share: float = parameter(
        TrialLimits.max_tick_share, "The same for the change on any one tick.", low=0
    )
    varied_factor: float = parameter(
        TrialLimits.varied_factor, "Times the first two limits, on varied gaits.", low=0
    )
    min_coverage: float = parameter(
        TrialLimits.min_coverage, "The least share of ticks inside the proof.", low=0, high=1
    )
    max_introduced: float = parameter(
        TrialLimits.max_introduced, "The share of safe ticks that may now violate.", low=0, high=1
    )
    held_out: float = parameter(
        TrialLimits.held_out, "The share of the walking kept for the trial.", low=0.05, high=0.5
    )


@dataclass(frozen=True, kw_only=True)
class Settings:
    time_limit_s: float = parameter(
        60.0, "For a goal that gives none.", low=0.1, high=MAX_TIME_LIMIT_S
    )
    trial: TrialSettings
    auto_repair_after: int = parameter(
        0, "Send an empty goal after this many violations; 0 never does.", low=0
    )
    reports: str = parameter("", "Where reports go; empty for $ROS_HOME/nnrep/DOMAIN/NS/reports.")
    niceness: int = parameter(10, "Added to the repair process's niceness.", low=0, high=19)
    answer_timeout_s: float = parameter(10.0, "How long to wait for another node.", low=0.1)
    swap_timeout_s: float = parameter(
        150.0, "How long to wait for the policy node to check and swap.", low=0.1
    )
