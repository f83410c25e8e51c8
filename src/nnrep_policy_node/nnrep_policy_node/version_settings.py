"""The policy node's parameters that judge new weights."""

from dataclasses import dataclass

from nnrep_ros.parameters import parameter

PEAK_FACTOR = 5  # one tick may move this many times as far as the mean


@dataclass(frozen=True, kw_only=True)
class ProbationSettings:
    duration_s: float = parameter(
        30.0, "How much walking after a swap is watched; 0 for none.", low=0, high=3600
    )
    max_rise: float = parameter(
        0.05, "Roll back if the share of violating ticks rises by more.", low=0, high=1
    )


@dataclass(frozen=True, kw_only=True)
class SwapSettings:
    max_rise: float = parameter(
        0.01,
        "Refuse weights that violate on a share of the recent ticks that is larger by more.",
        low=0,
        high=1,
    )
    max_move_rad: float = parameter(
        0.05,
        "Refuse weights that move an angle's recent commands by more on average, "
        f"or by {PEAK_FACTOR} times as much on one tick.",
        low=0,
    )
    max_move_share: float = parameter(
        0.1, "The same for any other output, as a share of its travel.", low=0
    )
