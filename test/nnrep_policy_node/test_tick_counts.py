import numpy as np

from nnrep_policy_node.controller import Mode, Tick
from nnrep_policy_node.tick_counts import TickCounts

RAW = np.zeros(1)
CONFLICT = Tick(Mode.POLICY, RAW, RAW, np.ones(1), [1.0], [], True, ("rate", "keep_out"))


def test_conflicts_are_counted_and_named():
    counts = TickCounts()
    for tick in (CONFLICT, CONFLICT._replace(conflicts=()), CONFLICT._replace(conflicts=("rate",))):
        counts.count(tick, 0.0, easing=False)
    health = counts.health()
    assert health.warnings == ["conflict: no command could meet rate, keep_out"]
    keys = ("conflict_ticks", "conflicts.rate", "conflicts.keep_out")
    assert [health.values[key] for key in keys] == [2, 2, 1]


def test_easing_into_new_limits_is_no_conflict():
    counts = TickCounts()
    counts.count(CONFLICT, 0.0, easing=True)
    assert not counts.health().warnings and counts.health().values["conflict_ticks"] == 0
