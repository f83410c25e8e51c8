import os
import sys

import pytest

from nnrep.cli.printing import print_json, working
from nnrep_core.progress import Progress


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(capfd, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with working() as report:
        report(Progress("verify", round=2, done=1, total=4))
    out, err = capfd.readouterr()
    assert (out, "verify, round 2" in err) == ("", terminal)


def test_a_solvers_banner_stays_out_of_the_result(capfd):
    with working():
        os.write(1, b"banner")
    print_json({"bound": float("inf")})
    assert capfd.readouterr() == ('{"bound": null}\n', "banner")
