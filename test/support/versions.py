"""The policy node's versions, with its real controller, store and checker, but without ROS."""

from dataclasses import fields, is_dataclass
from functools import cache
from itertools import islice

import numpy as np

from nnrep.simulator import simulate_walk
from nnrep_core.policy import Policy
from nnrep_core.version_store import VersionStore
from nnrep_policy_node.controller import Controller, Mode
from nnrep_policy_node.inspection import Inspector
from nnrep_policy_node.settings import Settings
from nnrep_policy_node.version_settings import ProbationSettings
from nnrep_policy_node.versions import Versions
from support.example_versions import LAYOUT, NETWORK, SPEC, certified, limits_text

EXAMPLE = Policy(NETWORK, LAYOUT, SPEC)


def defaults(group):
    return group(**{f.name: defaults(f.type) for f in fields(group) if is_dataclass(f.type)})


SETTINGS = Settings(**{**vars(defaults(Settings)), "probation": ProbationSettings(duration_s=6)})


@cache
def inspector():
    return Inspector(SETTINGS)


@cache
def _rows():
    walk = simulate_walk(60, seed=1)
    return np.hstack([walk.limb("femur"), walk.limb("shin")]).tolist()


class Leg:
    def __init__(self, folder, policy=EXAMPLE):
        self.folder, self.policy, self.complaints = folder, policy, []
        self._rows = iter(_rows())
        self._controller = Controller(
            policy.layout, policy.spec, neutral_rad=0.0, ease_rate_rad_s=0.5
        )
        self._open()

    def _open(self):
        self.versions = Versions(
            VersionStore(self.folder),
            self.policy,
            SETTINGS,
            inspector(),
            on_running=lambda running: setattr(self._controller, "guard", running.guard),
            on_due=lambda: self.versions.review(),
            complain=self.complaints.append,
        )

    def restart(self):
        self.versions.store.close()
        self._open()

    @property
    def running(self):
        return self.versions.running

    @property
    def log(self):
        return [(e.action, e.version, e.parent) for e in self.versions.store.log.events]

    def walk(self, seconds, standing=False):
        """Return the commands in degrees."""
        commands, ticks = [], round(100 * seconds)
        for row in [[0.0] * 4] * ticks if standing else islice(self._rows, ticks):
            running = self.running
            if (tick := self._controller.step(running.policy.network, row)) is not None:
                commands.append(tick.command[0])
                if tick.mode is Mode.POLICY:
                    self.versions.observe(running, tick.x, tick.violated)
        return np.degrees(commands)

    def swap(self, network):
        old = self.running
        base = old.version, old.policy.network.digest
        self.versions.swap(base, network, certified(network, old.policy.spec), "", {})

    def set_limits(self, **changes):
        self.versions.set_limits(self.versions.judge_limits(limits_text(**changes)), "")
