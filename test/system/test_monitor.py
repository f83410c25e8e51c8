from concurrent.futures import ThreadPoolExecutor
from threading import Event

from nnrep import example
from nnrep_core.bag.buffer import read_buffer
from support.rig import MONITOR
from support.waiting import eventually


def test_every_step_is_judged_under_its_own_limits_though_the_monitor_lags(start):
    rig, stop = start(monitor={}), Event()
    rig.walk(2)
    with ThreadPoolExecutor(1) as pool:
        rig.process(MONITOR).suspend()
        walk = pool.submit(rig.walk, speed=1.0, stop=stop.is_set)
        try:
            eventually(lambda: len(rig.witness.steps) > 250)
            tighter = example.SPEC.read_text().replace("<= 24", "<= 5")
            assert rig.operator.set_limits(tighter).accepted
            eventually(lambda: sum(step.version == 2 for step in rig.witness.steps[:]) > 150)
        finally:
            stop.set()
            rig.process(MONITOR).resume()
        walk.result()
    steps = rig.witness.policy_steps
    eventually(lambda: rig.status(MONITOR).count("steps_judged") == len(steps))
    above = sum(step.version == 2 and not -14 <= step.raw_output[0] <= 5 for step in steps)
    assert rig.status(MONITOR).count("violations.range") == above > 0
    stored = read_buffer(rig.folder / "buffer")
    assert sum(map(len, stored.walking)) == len(steps) and "<= 5" in stored.spec_text
