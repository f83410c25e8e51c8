"""What the node accepts of each signal: the envelope, on which a repair is proved everywhere."""

from nnrep_core.envelope import envelope
from nnrep_core.policy import Policy
from nnrep_core.sources import Limits
from nnrep_policy_node.sensors.settings import SensorSettings

_ROUNDING = 1e-12  # relative; so that an accepted value is still inside once it is normalised


def signal_limits(settings: SensorSettings, policy: Policy) -> Limits:
    box = envelope(
        policy.spec,
        policy.layout,
        input_limit=settings.input_limit,
        max_pitch_rad=settings.max_pitch_rad,
        max_rate_rad_s=settings.max_rate_rad_s,
    )
    limits = {}
    for signal, *ends in zip(policy.layout.signals, box.lower[0], box.upper[0], strict=False):
        low, high = (float(end * signal.std + signal.mean) for end in ends)
        inwards = _ROUNDING * max(abs(low), abs(high))
        limits[signal.name] = signal.limits or (low + inwards, high - inwards)
    return limits
