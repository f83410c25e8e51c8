"""What the demo plays, and into which policy."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nnrep.inputs.bags import ImuMessage, read_imu_messages, topics_by_limb, write_imu_bag
from nnrep.recording import Recording
from nnrep.simulator import RATE_HZ, simulate_walk
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_core.errors import InputError
from nnrep_core.sample_clock import SECOND

_BEFORE_S, _AFTER_S = 60.0, 30
_LAP_S = 7200
_SPARE_S = 600  # enough for any repair, check and report


@dataclass(frozen=True, kw_only=True)
class Scenario:
    topics: Mapping[str, str]  # by limb
    before: Iterable[ImuMessage]
    during: Iterable[ImuMessage]  # played in real time until the repair ends
    after: Iterable[ImuMessage]
    lap: Callable[[], Iterable[ImuMessage]]  # played again and again, for the console
    speed: float  # before and after
    parameters: Mapping[str, object]  # of the policy node
    captions: tuple[str, str, str]  # before, during and after


def simulated(seed: int, repair_at_s: float | None) -> Scenario:
    repair_at_s = repair_at_s or _BEFORE_S
    walk = walk_messages(simulate_walk(repair_at_s + _SPARE_S, seed=seed))
    return Scenario(
        topics=TOPICS,
        before=islice(walk, round(repair_at_s * RATE_HZ) * len(TOPICS)),
        during=walk,
        after=islice(walk, round(_AFTER_S * RATE_HZ) * len(TOPICS)),
        lap=lambda: walk_messages(simulate_walk(_LAP_S, seed=seed)),
        speed=10.0,
        # The walker is a Python process that a busy computer may hold up.
        parameters={"stale_after_s": 5.0},
        captions=(
            f"walking for {repair_at_s:g} s, at 10 times real time",
            "the walk goes on in real time",
            f"walking for {_AFTER_S} s more",
        ),
    )


def recorded(recording: Recording, repair_at_s: float | None, bag: Path) -> Scenario:
    """Write the recording to `bag`. It pauses for the repair, so that none of it is used up."""
    repair_at_s = repair_at_s or min(_BEFORE_S, round(2 / 3 * recording.duration_s, 1))
    if repair_at_s >= recording.duration_s - 1:
        raise InputError(
            f"the recording lasts {recording.duration_s:.0f} s; give an earlier --repair-at"
        )
    write_imu_bag(recording, bag)
    topics = topics_by_limb(bag)
    pause_ns = next(read_imu_messages(bag)).log_ns + repair_at_s * SECOND

    def part(*, late: bool) -> Iterator[ImuMessage]:
        return (m for m in read_imu_messages(bag) if (m.log_ns >= pause_ns) == late)

    return Scenario(
        topics=topics,
        before=part(late=False),
        during=(),
        after=part(late=True),
        lap=lambda: read_imu_messages(bag),
        speed=math.inf,
        parameters={"use_sim_time": True},  # with no /clock, the pause is no dropout
        captions=(f"playing the first {repair_at_s:g} s", "the bag waits", "playing the rest"),
    )
