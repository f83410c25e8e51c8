"""The watchdog's side: take the turn from a dead or hung node, and go on as in a dropout."""

from collections.abc import Callable

from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_policy_node.controller import Controller, Tick
from nnrep_policy_node.watchdog.orders import Orders
from nnrep_policy_node.watchdog.shared_state import Party, SharedState

LOOK_S = 0.02
_HUNG_AFTER_S, _READING_S = 0.5, 60.0  # reading a spec may have to import scipy
_PATIENCE_S = 0.1


class Standby:
    def __init__(self, shared: SharedState, complain: Callable[[str], None]) -> None:
        self._shared, self._complain = shared, complain
        self.orders: Orders | None = None
        self.rate_hz = 0.0
        self.takeovers = self.kills = 0
        self._controller: Controller | None = None
        self._made_from: object = None
        self._orders_read = -1
        self._record = b""  # of the last tick that this process gave
        shared.promise(_READING_S)

    @property
    def commanding(self) -> bool:
        return self.orders is not None and self._shared.header.commander == Party.WATCHDOG

    @property
    def node_runs(self) -> bool:
        return self._shared.other_pid() is not None

    def look(self, listeners: int) -> None:
        """Call every LOOK_S of real time."""
        shared = self._shared
        shared.mend()
        self._follow_orders()
        shared.promise(_HUNG_AFTER_S)
        shared.header.listeners = listeners
        if self.orders is None:
            return
        if (failure := self._failure()) and shared.lock(patience_s=LOOK_S):
            if taken := bool(self._failure()):
                shared.header.commander = Party.WATCHDOG
            shared.unlock()
            if taken:
                self.takeovers += 1
                self._complain(f"the policy node {failure}; going on from its last command")
        if shared.end_other_if_hung(self.orders.restart_after_s):
            self.kills += 1
            self._complain("the policy node still hangs; ending it, so that it is started again")

    def give(self, publish: Callable[[Tick], None], *, paused: bool = False) -> Tick | None:
        """Publish the next command, if it is this process's turn. While `paused`, it holds."""
        shared = self._shared
        self._follow_orders()
        if not (self.commanding and shared.lock(_PATIENCE_S)):
            return None
        try:
            if not (self.commanding and self._controller and self.orders):
                return None
            if (record := shared.last_tick.read()) == self._record:
                tick = self._controller.ease(hold=self.orders.hold or paused)
            else:
                # It may have been recorded and never sent. A repeat is within the rate limit
                # either way, and a step beyond it is not.
                tick = Tick.from_bytes(record)
                self._controller.resume(tick, under_way=True)
            self._record = tick.to_bytes()
            shared.last_tick.write(self._record)
            publish(tick)
        finally:
            shared.unlock()
        return tick

    def close(self) -> None:
        self._shared.close()

    def _failure(self) -> str:
        if self._shared.header.commander != Party.NODE:
            return ""
        if not self.node_runs:
            return "has ended"
        return "hangs" if self._shared.is_overdue(Party.NODE) else ""

    def _follow_orders(self) -> None:
        if (writes := self._shared.orders.writes) == self._orders_read:
            return
        self._orders_read = writes
        if (orders := Orders.from_bytes(self._shared.orders.read())) is None:
            return
        self._shared.promise(_READING_S)
        layout = parse_layout(orders.layout)
        spec = parse_spec(orders.spec, None, layout)
        easing = {"neutral_rad": orders.neutral_rad, "ease_rate_rad_s": orders.ease_rate_rad_s}
        fresh = Controller(layout, spec, **easing)
        if self._controller is None or self._made_from != (orders.layout, easing):
            self._controller, self._made_from, self._record = fresh, (orders.layout, easing), b""
        self._controller.guard = fresh.guard
        self.orders, self.rate_hz = orders, layout.rate_hz
