"""Is it safe? One line for the top of the page. Whatever is not known is not good."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from nnrep.console.trace import Shares
from nnrep_ros import names

if TYPE_CHECKING:
    from nnrep.system.client import Status

_MOSTLY = 0.99


class Verdict(NamedTuple):
    level: str  # good, caution, danger or lost
    headline: str
    detail: str = ""


def sensor_faults(policy: "Status | None") -> dict[str, str]:
    """Return each sensor's fault; empty text if it is sound."""
    values = policy.values if policy else {}
    return {k.removesuffix(".fault"): v for k, v in values.items() if k.endswith(".fault")}


def verdict(
    nodes: Mapping[str, "Status"], *, commanding: bool, shares: Shares | None, proved: float | None
) -> Verdict:
    """`nodes` holds those heard of lately, and `commanding` says that steps are arriving."""
    policy, watchdog = nodes.get(names.POLICY_NODE), nodes.get(names.WATCHDOG)
    if watchdog and watchdog.values.get("commanding") == "True":
        return Verdict("danger", "The policy node has failed", "The watchdog is commanding.")
    if policy is None:
        return Verdict("lost", "No contact with the policy node", "Its state is unknown.")
    if faulty := [name for name, fault in sensor_faults(policy).items() if fault]:
        level = "danger" if policy.level == "ERROR" else "caution"
        return Verdict(level, f"Sensor fault: {', '.join(faulty)}", policy.message)
    if policy.level == "ERROR":
        return Verdict("danger", "The policy node reports an error", policy.message)
    if not commanding:
        return Verdict("lost", "No commands are arriving", f"Last report: {policy.message}.")
    if shares is None:
        return Verdict("caution", "Waiting for the network's commands", policy.message)
    if shares.broken:
        which = ", ".join(shares.broken)
        if policy.count("conflict_ticks") and "conflict" in policy.message:
            return Verdict("danger", f"Commands are outside {which}", policy.message)
        return Verdict("caution", f"Commands were just outside {which}", policy.message)
    return _within_limits(nodes, shares, proved)


def _within_limits(nodes: Mapping[str, "Status"], shares: Shares, proved: float | None) -> Verdict:
    if names.MONITOR not in nodes:
        return Verdict("caution", "Within limits, but unmonitored", "The monitor is silent.")
    troubled = [nodes[n] for n in (names.POLICY_NODE, names.MONITOR) if nodes[n].level != "OK"]
    if troubled:
        return Verdict("caution", "Within limits, with a warning", troubled[0].message)
    if violated := [name for name, share in shares.violating.items() if share]:
        detail = f"The network itself breaks {', '.join(violated)}. A repair would cure that."
        return Verdict("caution", "Within limits, because the guard acts", detail)
    if proved is not None and proved >= _MOSTLY:
        return Verdict("good", "Within limits, and proved", "The network complies by itself.")
    return Verdict("good", "Within limits", "The guard stands behind what is not proved.")
