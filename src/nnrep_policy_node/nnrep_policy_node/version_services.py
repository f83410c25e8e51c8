"""Swap, limits, rollback and history, on a node and thread of their own, so that no tick waits."""

import json
import threading
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from nnrep_msgs.msg import Event, Policy
from nnrep_msgs.srv import GetHistory, GetPolicy, SetLimits, Swap
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import layout_text
from nnrep_core.formats.specs import spec_text
from nnrep_core.policy import Policy as StoredPolicy
from nnrep_core.spec import Spec
from nnrep_core.version_store import VersionStore
from nnrep_policy_node.inspection import Inspector
from nnrep_policy_node.sensors.limits import envelope_corners
from nnrep_policy_node.settings import Settings
from nnrep_policy_node.versions import Running, Versions
from nnrep_ros import names, parameters, qos
from nnrep_ros.figures import from_figures
from nnrep_ros.weights import from_weights, to_weights

MAX_REASON = 4096
MAX_SPEC = 65_536  # characters; a tick must get through all of it
MAX_EVENTS = 1000


class VersionServices:
    def __init__(self, owner: Node) -> None:
        name = f"{owner.get_name()}_versions"
        self._node = node = Node(
            name,
            cli_args=["--ros-args", "-r", f"__node:={name}"],  # outranks the owner's new name
            namespace=owner.get_namespace(),
            start_parameter_services=False,
        )
        self._owner, self._logger = owner, owner.get_logger()
        self._versions: Versions | None = None
        self._busy = threading.Lock()
        self._opened = ExitStack()
        self._publisher = node.create_publisher(Policy, names.POLICY, qos.LATCHED)
        node.create_service(Swap, names.SWAP, self._swap)
        node.create_service(SetLimits, names.SET_LIMITS, self._set_limits)
        node.create_service(Trigger, names.ROLLBACK, self._roll_back)
        node.create_service(GetPolicy, names.GET_POLICY, self._get_policy)
        node.create_service(GetHistory, names.HISTORY, self._history)
        self._alarm = node.create_guard_condition(self._review)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def open(
        self, configured: StoredPolicy, settings: Settings, on_running: Callable[[Running], None]
    ) -> Versions:
        """Resume the configured policy's line of versions, and serve it until `shut`."""
        folder = parameters.state_folder(self._owner, settings.store, "versions")
        with self._busy, ExitStack() as opened:
            versions = Versions(
                opened.enter_context(closing(VersionStore(folder))),
                configured,
                settings,
                opened.enter_context(closing(Inspector(settings))),
                on_running=on_running,
                on_due=self._alarm.trigger,
                complain=lambda complaint: self._logger.error(complaint),
            )
            self._settings, self._versions, self._opened = settings, versions, opened.pop_all()
            self._announce(versions.running)
        return versions

    def shut(self) -> None:
        with self._busy:
            self._versions = None
            self._opened.close()

    def close(self) -> None:
        self._stop.set()
        self._executor.wake()
        self._thread.join(1.0)

    def _spin(self) -> None:
        while not self._stop.is_set():
            try:
                self._executor.spin_once(1.0)
            except Exception as error:  # the next rollback must still be served
                self._logger.error(f"a version service failed: {error!r}")

    @contextmanager
    def _changing(self, reason: str = "") -> Iterator[Versions]:
        with self._busy:
            try:
                if self._versions is None:
                    raise InputError("the policy node is not configured")
                if len(reason) > MAX_REASON:
                    raise InputError(f"the reason is over the limit of {MAX_REASON} characters")
                before = self._versions.running.version
                yield self._versions
            except InputError as error:
                self._logger.error(f"the running version stays: {error}")
                raise
            if self._versions.running.version != before:
                self._announce(self._versions.running)

    def _announce(self, running: Running) -> None:
        self._publisher.publish(_describe(running))
        self._logger.info(f"running version {running.version}")

    def _swap(self, request: Any, response: Any) -> Any:
        try:
            with self._changing(request.reason) as versions:
                base, figures = (request.base_version, request.base_digest), request.figures
                network, certificate = from_weights(request.weights)
                versions.swap(base, network, certificate, request.reason, from_figures(figures))
            response.accepted = True
            response.message = f"version {versions.running.version} is running"
        except InputError as error:
            response.message = str(error)
        response.version = self._versions.running.version if self._versions else 0
        return response

    def _set_limits(self, request: Any, response: Any) -> Any:
        try:
            with self._changing(request.reason) as versions:
                _change_limits(versions, request, response)
        except InputError as error:
            response.message = str(error)
        response.version = self._versions.running.version if self._versions else 0
        return response

    def _roll_back(self, request: Any, response: Any) -> Any:
        try:
            with self._changing() as versions:
                versions.roll_back("asked for by an operator")
            response.success = True
            response.message = f"version {versions.running.version} is running"
        except InputError as error:
            response.message = str(error)
        return response

    def _review(self) -> None:
        with suppress(InputError), self._changing() as versions:
            if failure := versions.review():
                self._logger.warning(failure)

    def _get_policy(self, request: Any, response: Any) -> Any:
        if (versions := self._versions) is not None:
            running = versions.running
            response.policy = _describe(running)
            response.weights = to_weights(running.policy.network, running.policy.certificate)
            response.first_weights = to_weights(versions.first_weights, b"")
            lower, upper = envelope_corners(self._settings, running.policy)
            response.envelope_lower, response.envelope_upper = array("d", lower), array("d", upper)
        return response

    def _history(self, request: Any, response: Any) -> Any:
        versions = self._versions
        response.events = [
            Event(
                time=event.time,
                action=event.action,
                version=event.version,
                parent=event.parent,
                reason=event.reason,
                figures=json.dumps(event.figures) if event.figures else "",
            )
            for event in (versions.store.log.events[-MAX_EVENTS:] if versions else [])
        ]
        return response


def _change_limits(versions: Versions, request: Any, response: Any) -> None:
    old = versions.running
    if len(request.spec) > MAX_SPEC:
        raise InputError(f"the spec is over the limit of {MAX_SPEC} characters")
    if request.base_version not in (0, old.version):
        raise InputError(
            f"the limits were edited on version {request.base_version}, but version "
            f"{old.version} is running; look at its limits first"
        )
    limits = versions.judge_limits(request.spec)
    response.looser = bool(limits.why_looser)
    kind = "at least as strict"
    if limits.why_looser:
        kind = f"not proved at least as strict: {limits.why_looser}"
        if not request.loosen:
            response.message = f"the limits are {kind}; --loosen takes them even so"
            return
        if old.policy.network.digest != versions.first_weights.digest:
            kind += "; the first weights run again"
    if limits.spec.digest == old.policy.spec.digest:
        response.message = "these limits are in force already"
    elif request.dry_run:
        response.message = f"the limits would be taken, as {kind}"
    else:
        verb = "loosened" if limits.why_looser else "tightened"
        changes = _differences(old.policy.spec, limits.spec)
        versions.set_limits(limits, request.reason or f"{verb}: {changes}"[:MAX_REASON])
        response.message = f"version {versions.running.version} is running, with limits {kind}"
    response.accepted = True


def _differences(old: Spec, new: Spec) -> str:
    before, after = ({p.name: p.expression for p in spec.predicates} for spec in (old, new))
    changed = [f"{name} is {text}" for name, text in after.items() if before.get(name) != text]
    dropped = [f"{name} is dropped" for name in before if name not in after]
    return "; ".join(changed + dropped) or "the order of the predicates"


def _describe(running: Running) -> Policy:
    return Policy(
        version=running.version,
        parent=running.parent,
        network_digest=running.policy.network.digest,
        rules_id=running.policy.rules_id,
        layout=layout_text(running.policy.layout),
        spec=spec_text(running.policy.spec),
    )
