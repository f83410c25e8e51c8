import os
import re
import signal

from support.processes import NNREP, alive, running
from support.waiting import eventually


def test_the_demo_repairs_and_misses_no_tick(tmp_path):
    log = tmp_path / "log"
    with running([*NNREP, "demo", "--out", tmp_path / "out"], log, until="3. repairing") as demo:
        nodes = demo.children()
        assert demo.wait(300) == 0 and len(nodes) >= 3 and not any(map(alive, nodes))
    before, after = map(float, re.findall(r"violation rate \w+\W+([\d.]+)%", log.read_text()))
    assert before > 5 and after == 0
    assert float(re.findall(r"inside the proved region\W+([\d.]+)%", log.read_text())[0]) >= 99
    assert re.search(r"ticks missed across the swap\W+0\n", log.read_text())
    (report,) = (tmp_path / "out" / "reports").glob("*.html")
    assert "data:image/png" in report.read_text()


def test_ctrl_c_during_the_repair_leaves_no_process(tmp_path):
    command = [*NNREP, "demo", "--repair-at", 5, "--out", tmp_path / "out"]
    with running(command, tmp_path / "log", until="   repair") as demo:
        started = demo.children(recursive=True)
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(60) == 130 and len(started) >= 4
        eventually(lambda: not any(map(alive, started)), 5)
    assert "Traceback" not in (tmp_path / "log").read_text()
