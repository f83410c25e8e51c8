"""The policy node's parameters."""

from dataclasses import dataclass

from nnrep_policy_node.sensors.settings import SensorSettings
from nnrep_policy_node.version_settings import ProbationSettings, SwapSettings
from nnrep_ros.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class WatchdogSettings:
    hung_after_s: float = parameter(
        0.2, "The watchdog takes over from a node that stalls for longer.", low=0.1, high=600
    )
    restart_after_s: float = parameter(
        1.0, "Kill a node or watchdog that hangs for this much longer still.", low=0, high=3600
    )


@dataclass(frozen=True, kw_only=True)
class _FirstSettings:
    network: str = parameter("", "The first version's weights: .onnx or .safetensors.")
    layout: str = parameter("", "Its layout.yaml.")
    spec: str = parameter("", "Its spec.yaml.")
    certificate: str = parameter("", "Its certificate, if it has one.")
    store: str = parameter("", "The version store; empty for $ROS_HOME/nnrep/DOMAIN/NS/versions.")
    autostart: bool = parameter(True, "Configure and activate at once.")


@dataclass(frozen=True, kw_only=True)
class Settings(SensorSettings, _FirstSettings):
    """The fields of the last base come first."""

    on_dropout: str = parameter(
        "neutral", "Ease to neutral, or hold the last command.", choices=("neutral", "hold")
    )
    neutral_rad: float = parameter(
        0.0, "The ankle's neutral angle, also assumed at the start.", low=-1.6, high=1.6
    )
    ease_rate_rad_s: float = parameter(
        0.5, "How fast to ease to neutral. The spec still applies.", low=0.001
    )
    watchdog: WatchdogSettings

    probation: ProbationSettings
    swap: SwapSettings
    check_time_limit_s: float = parameter(
        120.0, "Refuse a swap whose certificate takes longer to check.", low=0
    )
