"""The policy node's side: show that it lives, and command only while that is its turn."""

import math
import time
from collections.abc import Callable
from enum import IntEnum

from nnrep_policy_node.controller import Controller, Tick
from nnrep_policy_node.watchdog.orders import Orders
from nnrep_policy_node.watchdog.shared_state import Party, SharedState
from nnrep_ros.diagnostics import Health

BEAT_S = 0.05
# After a hang, the samples that queued up are stale. They are dropped for this many beats.
_DRAINING_BEATS = 5
# A new node's commands would be lost until DDS has matched it with the ankle. The wait is limited,
# since the watchdog's count may include a subscriber that has died.
_MATCHING_S = 2.0
_PATIENCE_S = 0.1


class Stage(IntEnum):
    """The lifecycle state that a restarted node returns to."""

    NEW = 0
    UNCONFIGURED = 1
    INACTIVE = 2
    ACTIVE = 3


class Handover:
    def __init__(self, shared: SharedState, complain: Callable[[str], None]) -> None:
        self._shared, self._complain = shared, complain
        self.holding = False  # the turn is this node's
        self._losses = self._hangs = 0
        self._hung_after_s = self._matched_by_s = math.inf
        self._grace_alone_s = 0.0
        self._watchdog_pid: int | None = None
        self._draining, self._beaten_s = 0, 0.0
        self._orders = Orders.from_bytes(shared.orders.read())
        self.parameters = dict(self._orders.parameters) if self._orders and shared.same_run else {}
        if not shared.same_run:
            self.stage = Stage.NEW
        shared.promise(math.inf)
        self._pass_to(Party.WATCHDOG)  # the turn of a predecessor

    @property
    def stage(self) -> Stage:
        return Stage(self._shared.header.stage)

    @stage.setter
    def stage(self, stage: Stage) -> None:
        self._shared.header.stage = stage

    def brief(self, orders: Orders) -> None:
        """Safe to call from another thread, since the layout changes only on configuring."""
        if self._orders is not None and orders.layout != self._orders.layout:
            self.stand_down()  # the last tick means nothing under this layout
        self._orders = orders
        try:
            self._shared.orders.write(orders.to_bytes())
        except OSError as error:
            self._complain(f"the watchdog keeps the old limits: {error.strerror}")

    def stand_by(self, hung_after_s: float, stale_after_s: float) -> None:
        """From now on, silence from this node is a hang.

        With no watchdog to take over, it is one only once the waiting samples are stale too.
        """
        self._grace_alone_s = max(0.0, stale_after_s - hung_after_s)
        self.stage, self._hung_after_s = Stage.ACTIVE, hung_after_s
        self._matched_by_s = time.monotonic() + _MATCHING_S
        # The executor has yet to start, so the first beat is given longer.
        self._shared.promise(hung_after_s + _MATCHING_S)

    def stand_down(self) -> None:
        """No commands are wanted, from either process."""
        self._hung_after_s, self._draining = math.inf, 0
        self._shared.promise(math.inf)
        self._pass_to(Party.NOBODY)

    def beat(self) -> None:
        """Call every BEAT_S of real time, from the thread that gives the commands."""
        self._shared.mend()
        now_s = time.monotonic()
        if not self._has_hung() and now_s - self._beaten_s > BEAT_S / 2:
            self._draining = max(0, self._draining - 1)
        self._beaten_s = now_s
        self._shared.promise(self._hung_after_s)
        self._watch_the_watchdog()

    def take(self, controller: Controller, listeners: int) -> bool:
        """Try to take the turn, and set the controller to go on from the last command."""
        shared = self._shared
        if self._has_hung() or self._draining:
            return False
        unmatched = listeners < shared.header.listeners and time.monotonic() < self._matched_by_s
        if (self._watchdog_commands() and unmatched) or not shared.lock(_PATIENCE_S):
            return False
        under_way = self._watchdog_commands()
        if record := shared.last_tick.read():
            controller.resume(Tick.from_bytes(record), under_way=under_way)
        shared.header.commander = Party.NODE if under_way else Party.NOBODY
        shared.unlock()
        self.holding = True
        return True

    def give(self, tick: Tick, publish: Callable[[Tick], None]) -> bool:
        """Publish the tick's command, unless the turn was lost since `take`."""
        shared, record = self._shared, tick.to_bytes()
        if not (self.holding and shared.lock(_PATIENCE_S)):
            return False
        try:
            if self._has_hung():
                return False
            shared.last_tick.write(record)
            shared.header.commander = Party.NODE
            publish(tick)
            shared.promise(self._hung_after_s)
        finally:
            shared.unlock()
        return True

    def close(self) -> None:
        """The turn is not given up: if only this process ends, the watchdog carries on."""
        self._shared.close()

    def health(self) -> Health:
        """A node that was started without a watchdog has nothing to complain of."""
        health, state = Health(summary=""), "standing by"
        if self._watchdog_commands():
            state = "commanding"
            health.errors.append("the watchdog is commanding")
        elif self._shared.other_pid() is None or self._shared.is_overdue(Party.WATCHDOG):
            state = "absent"
            if self._shared.due_s[Party.WATCHDOG]:
                health.warnings.append("the watchdog has ended or hangs")
        health.values.update(watchdog=state, watchdog_losses=self._losses, hangs=self._hangs)
        return health

    def _watchdog_commands(self) -> bool:
        shared = self._shared
        return shared.header.commander == Party.WATCHDOG and shared.other_pid() is not None

    def _has_hung(self) -> bool:
        """Notice a hang on waking, whether or not the watchdog has acted on it."""
        shared = self._shared
        taken = self.holding and shared.header.commander == Party.WATCHDOG
        grace_s = 0.0 if shared.due_s[Party.WATCHDOG] else self._grace_alone_s
        if not (taken or shared.is_overdue(Party.NODE, grace_s)):
            return False
        self._hangs, self._draining = self._hangs + 1, _DRAINING_BEATS
        shared.promise(self._hung_after_s)
        self._pass_to(Party.WATCHDOG)
        return True

    def _pass_to(self, party: Party) -> None:
        shared, self.holding = self._shared, False
        if shared.lock(_PATIENCE_S):
            if shared.header.commander != Party.NOBODY:
                shared.header.commander = party
            shared.unlock()

    def _watch_the_watchdog(self) -> None:
        pid = self._shared.other_pid()
        if self._watchdog_pid is not None and pid != self._watchdog_pid:
            self._losses += 1
            self._complain("the watchdog has ended")
        self._watchdog_pid = pid
        restart_after_s = self._orders.restart_after_s if self._orders else math.inf
        if self._shared.end_other_if_hung(restart_after_s):
            self._complain("the watchdog hangs; ending it, so that it is started again")
