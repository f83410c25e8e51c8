"""Change the limits 200 times during one walk in real time, with the watchdog and monitor up.

Each change draws a new floor, ceiling and rate limit, so most both tighten and loosen. Every
published command is then judged, in degrees and without the spec's code, by the limits of the
version that its step names. Outside the range it must be on its way in, at the full rate limit.
"""

import time

import numpy as np

from bench.ros.leg import started_leg
from nnrep.system.witness import Witness
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import predicates_text
from nnrep_ros import names

_CHANGES = 200
_APART_S = 0.35
_KEEP_OUT = "not (8 < femur_angle < 22 and 11 < ankle < 20)"


def run(scale: float) -> bool:
    random = np.random.default_rng(0)
    limits, answers_s = {1: (-14.0, 24.0, 2.0)}, []
    with started_leg() as leg:
        operator, witness = leg.operator, Witness(leg.operator)
        window = parse_layout(operator.policy().policy.layout).window
        with leg.walking() as walk:
            for _ in range(round(_CHANGES * scale)):
                time.sleep(random.uniform(0, 2 * _APART_S))
                low, high, rate = random.uniform([-14, 0, 0.5], [-2, 24, 2]).round(2).tolist()
                predicates = {
                    "range": f"{low} <= ankle <= {high}",
                    "rate": f"abs(ankle - previous_ankle) <= {rate}",
                    "keep_out": _KEEP_OUT,
                }
                began_s = time.perf_counter()
                answer = operator.set_limits(predicates_text(predicates), loosen=True)
                answers_s.append(time.perf_counter() - began_s)
                assert answer.accepted, answer.message
                limits[answer.version] = low, high, rate
            time.sleep(1)
        witness.catch_up()
        steps = witness.policy_steps
        lost = walk.result().samples // 2 - (window - 1) - min(len(steps), len(witness.commands))
        time.sleep(1)
        monitor = operator.status(names.MONITOR)
    commands = np.degrees([step.command[0] for step in steps])
    lows, highs, rates = np.array([limits[step.version] for step in steps]).T
    moves = np.diff(commands, prepend=0.0)
    inwards = (commands < lows).astype(int) - (commands > highs)
    too_fast = int((np.abs(moves) > rates).sum())
    lingering = int(((inwards != 0) & (inwards * moves < rates - 1e-6)).sum())
    median_ms, most_ms = 1e3 * np.percentile(answers_s, [50, 100])
    print(
        "| limit changes | ticks | lost | over the rate limit | easing in | outside the range "
        "otherwise | judged by the monitor | answer: median / most, ms |\n" + "|---" * 8 + "|\n"
        f"| {len(answers_s)} | {len(steps)} | {lost} | {too_fast} "
        f"| {np.count_nonzero(inwards) - lingering} | {lingering} "
        f"| {monitor.count('steps_judged')} | {median_ms:.0f} / {most_ms:.0f} |\n"
    )
    return not (lost or too_fast or lingering)
