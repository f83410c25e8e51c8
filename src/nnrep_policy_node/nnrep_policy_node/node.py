"""The policy node's lifecycle: configuring loads the policy, activating starts the commands."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter

from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import layout_text
from nnrep_core.formats.specs import spec_text
from nnrep_policy_node.control_loop import ControlLoop
from nnrep_policy_node.controller import Controller
from nnrep_policy_node.inspection import read_policy
from nnrep_policy_node.lifecycle import StrictLifecycleNode
from nnrep_policy_node.outputs import Outputs, ankle_of
from nnrep_policy_node.sensors.inputs import require_fits
from nnrep_policy_node.settings import Settings
from nnrep_policy_node.tick_counts import TickCounts
from nnrep_policy_node.version_services import VersionServices
from nnrep_policy_node.versions import Running, Versions
from nnrep_policy_node.watchdog.handover import BEAT_S, Handover, Stage
from nnrep_policy_node.watchdog.orders import Orders
from nnrep_policy_node.watchdog.shared_state import Party, SharedState
from nnrep_ros import names, parameters
from nnrep_ros.diagnostics import Diagnostics, Health


class PolicyNode(StrictLifecycleNode):
    """After a crash it returns to the state, and the parameters, that it was last given."""

    def __init__(self) -> None:
        super().__init__(names.POLICY_NODE)
        self._handover = Handover(SharedState(Party.NODE, ankle_of(self)), self._complain)
        self._configured: tuple[Settings, Controller, Versions] | None = None
        self._loop: ControlLoop | None = None
        parameters.declare(self, Settings, read_only=False)
        self.set_parameters([Parameter(k, value=v) for k, v in self._handover.parameters.items()])
        self.add_on_set_parameters_callback(self._may_set)
        self._outputs, self._counts = Outputs(self), TickCounts()
        self._version_services = VersionServices(self)
        self.create_timer(
            BEAT_S, self._handover.beat, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        Diagnostics(self, names.POLICY_NODE, self._health)
        try:
            self._start()
        except InputError:
            self.close()
            raise

    def _start(self) -> None:
        if (stage := self._handover.stage) is Stage.NEW:
            stage = Stage.ACTIVE if parameters.read(self, Settings).autostart else Stage.NEW
            self._handover.stage = stage
        if stage >= Stage.INACTIVE:
            self.trigger_configure()
        if stage is Stage.ACTIVE and not self.failure:
            self.trigger_activate()
        if self.failure:
            raise InputError(self.failure)

    def on_configure(self, state: Any) -> Any:
        return self.attempt("configure", self._configure)

    def on_activate(self, state: Any) -> Any:
        return self.attempt("activate", self._activate)

    def on_deactivate(self, state: Any) -> Any:
        return self.attempt("deactivate", self._deactivate)

    def on_cleanup(self, state: Any) -> Any:
        return self.attempt("clean up", self._clean_up)

    on_shutdown = on_cleanup

    def close(self) -> None:
        self._version_services.close()
        self._handover.close()

    def _configure(self) -> None:
        settings = parameters.read(self, Settings)
        policy = read_policy(
            network=settings.network,
            layout=settings.layout,
            spec=settings.spec,
            certificate=settings.certificate,
        )
        require_fits(settings, policy)
        controller = Controller(
            policy.layout,
            policy.spec,
            neutral_rad=settings.neutral_rad,
            ease_rate_rad_s=settings.ease_rate_rad_s,
        )
        versions = self._version_services.open(policy, settings, partial(self._brief, settings))
        self._configured = (settings, controller, versions)
        self._handover.stage = max(self._handover.stage, Stage.INACTIVE)

    def _activate(self) -> None:
        assert self._configured is not None
        self._loop = ControlLoop(
            self,
            *self._configured,
            outputs=self._outputs,
            counts=self._counts,
            handover=self._handover,
        )
        settings = self._configured[0]
        self._handover.stand_by(settings.watchdog.hung_after_s, settings.stale_after_s)

    def _deactivate(self) -> None:
        self._handover.stand_down()
        self._handover.stage = Stage.INACTIVE
        loop, self._loop = self._loop, None
        if loop is not None:
            loop.close()

    def _clean_up(self) -> None:
        self._deactivate()
        self._handover.stage = Stage.UNCONFIGURED
        if self._configured is not None:
            self._version_services.shut()
        self._configured = None

    def _brief(self, settings: Settings, running: Running) -> None:
        orders = Orders(
            layout=layout_text(running.policy.layout),
            spec=spec_text(running.policy.spec),
            version=running.version,
            rules_id=running.policy.rules_id,
            neutral_rad=settings.neutral_rad,
            ease_rate_rad_s=settings.ease_rate_rad_s,
            hold=settings.on_dropout == "hold",
            restart_after_s=settings.watchdog.restart_after_s,
            parameters=self._handover.parameters,
        )
        self._handover.brief(orders)

    def _may_set(self, changed: list[Any]) -> Any:
        if self._configured is not None:
            return SetParametersResult(reason="clean the node up before changing this")
        for it in changed:
            is_list = isinstance(it.value, Iterable) and not isinstance(it.value, str)
            self._handover.parameters[it.name] = list(it.value) if is_list else it.value
        return SetParametersResult(successful=True)

    def _complain(self, complaint: str) -> None:
        self.get_logger().error(complaint)

    def _health(self) -> Health:
        health = Health(summary="unconfigured", errors=[self.failure] if self.failure else [])
        if self._configured is not None:
            versions, health.summary = self._configured[2], "inactive"
            health.values.update(
                version=versions.running.version,
                active=self._loop is not None,
                probation=versions.on_probation,
            )
            health.errors += [versions.complaint] if versions.complaint else []
        health.add(self._counts.health())
        health.values["step_subscribers"] = self._outputs.step_listeners
        if self._loop is not None:
            health.add(self._loop.health())
        health.add(self._handover.health())
        if self._loop is not None and health.errors + health.warnings:
            trouble = "; ".join(health.errors + health.warnings)
            self.get_logger().warning(trouble, throttle_duration_sec=10, skip_first=True)
        return health
