"""Listen to the robot. It is asked nothing, so an open page costs the control loop no time."""

import threading
import time
from collections import deque
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nnrep_msgs.msg import Policy, Step

from nnrep.console.trace import PLOTTED_S, Rules, Trace
from nnrep.console.verdict import sensor_faults, verdict
from nnrep.system.client import Operator, Status
from nnrep_core.errors import InputError
from nnrep_ros import names, qos

NODES = (names.POLICY_NODE, names.WATCHDOG, names.MONITOR, names.REPAIR_SERVER)
_NODE_SILENT_S, _STEPS_SILENT_S = 2.5, 1.0  # diagnostics come once a second


class Watch:
    def __init__(self, operator: Operator) -> None:
        node, self._lock = operator.node, threading.Lock()
        self.namespace: str = node.get_namespace()
        self._heard: dict[str, tuple[float, Status]] = {}
        self._rules: deque[Rules] = deque(maxlen=8)  # a step may be older than the newest
        self._trace, self._step_s, self._changes = Trace(), -_STEPS_SILENT_S, 0
        node.create_subscription(Policy, names.POLICY, self._on_policy, qos.LATCHED)
        # Best effort, so that the policy node never sends anything again for the console's sake.
        node.create_subscription(Step, names.STEPS, self._on_step, qos.DISPLAY)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)

    @property
    def rules(self) -> Rules | None:
        return self._rules[-1] if self._rules else None

    def hear(self, node: str, status: Status) -> None:
        self._heard[node] = (time.monotonic(), status)

    def state(self, after: int, output: int) -> dict[str, Any]:
        """Return what the page shows, with the ticks of one output since the number `after`."""
        now_s, rules = time.monotonic(), self.rules
        heard = self._heard.copy().items()
        nodes = {name: status for name, (at_s, status) in heard if now_s - at_s < _NODE_SILENT_S}
        commanding = now_s - self._step_s < _STEPS_SILENT_S
        with self._lock:
            shares = self._trace.shares(rules.version) if rules and commanding else None
            ticks = self._trace.plotted(after, output)
        proved, monitor = None, nodes.get(names.MONITOR)
        if rules and monitor and monitor.count("version") == rules.version:
            counted = monitor.count("coverage_ticks")
            proved = float(monitor.values["coverage_share"]) if counted else None
        repair = nodes.get(names.REPAIR_SERVER)
        return {
            "namespace": self.namespace,
            "verdict": verdict(
                nodes, commanding=commanding, shares=shares, proved=proved
            )._asdict(),
            "policy": rules and _described(rules),
            "changes": self._changes,
            "proved": proved,
            "shares": shares and shares._asdict(),
            "sensors": sensor_faults(policy := nodes.get(names.POLICY_NODE)),
            "probation": policy is not None and policy.values.get("probation") == "True",
            "nodes": {n: nodes[n].level if n in nodes else "SILENT" for n in NODES},
            "server": repair and repair.values,
            "ticks": ticks,
        }

    def strides(self, output: int) -> dict[str, object]:
        with self._lock:
            return self._trace.strides(output)

    def _on_policy(self, policy: Any) -> None:
        try:
            self._changes += 1
            self._rules.append(Rules.of(policy))
        except InputError:
            self._rules.clear()  # nothing is shown, rather than the limits before

    def _on_step(self, step: Any) -> None:
        key = (step.version, step.rules_id)
        rules = next((r for r in reversed(self._rules) if (r.version, r.rules_id) == key), None)
        x, raw, command = map(np.array, (step.input, step.raw_output, step.guarded_output))
        if rules is None or len(x) != rules.layout.input_size:
            return
        if len(raw) == len(command) == len(rules.layout.outputs):
            self._step_s = time.monotonic()
            with self._lock:
                self._trace.add(rules, step.sequence, step.mode == Step.POLICY, x, raw, command)

    def _on_diagnostics(self, array: Any) -> None:
        for status in array.status:
            place, _, node = status.name.rpartition("/")
            if node in NODES and (place or "/") == self.namespace:
                self.hear(node, Status.of(status))


def _described(rules: Rules) -> dict[str, object]:
    return {
        "version": rules.version,
        "limits": [[predicate.name, predicate.expression] for predicate in rules.spec.predicates],
        "outputs": [{"name": o.name, "unit": o.unit} for o in rules.layout.outputs],
        "signals": [signal.name for signal in rules.layout.signals],
        "plotted_ticks": round(PLOTTED_S * rules.layout.rate_hz),
        "plotted_s": PLOTTED_S,
    }
