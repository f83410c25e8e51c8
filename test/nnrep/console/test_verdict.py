import pytest

from nnrep.console.trace import Shares
from nnrep.console.verdict import verdict
from nnrep.system.client import Status
from nnrep_ros.names import MONITOR, POLICY_NODE, WATCHDOG

OK = Status("OK", "walking", {"shin.fault": ""})
WELL = {"commanding": True, "shares": Shares(0, {"range": 0}, []), "proved": 1.0}


@pytest.mark.parametrize(
    ("nodes", "changes", "level", "words"),
    [
        ({}, {}, "good", "and proved"),
        ({}, {"proved": 0.5}, "good", "what is not proved"),
        ({}, {"shares": Shares(0.1, {"range": 0.1}, [])}, "caution", "itself breaks range"),
        ({}, {"shares": Shares(0.1, {}, ["rate"])}, "caution", "outside rate"),
        ({}, {"shares": None}, "caution", "Waiting"),
        ({}, {"commanding": False}, "lost", "No commands"),
        ({POLICY_NODE: None}, {}, "lost", "No contact"),
        ({MONITOR: None}, {}, "caution", "unmonitored"),
        ({MONITOR: Status("ERROR", "the disk is full", {})}, {}, "caution", "disk is full"),
        ({POLICY_NODE: Status("ERROR", "", {"shin.fault": "stuck"})}, {}, "danger", "fault: shin"),
        ({WATCHDOG: Status("ERROR", "", {"commanding": "True"})}, {}, "danger", "watchdog"),
        (
            {POLICY_NODE: Status("WARN", "conflict: rate", {"conflict_ticks": "3"})},
            {"shares": Shares(0.1, {}, ["rate"])},
            "danger",
            "outside rate",
        ),
    ],
)
def test_only_what_is_known_to_be_well_is_good(nodes, changes, level, words):
    heard = {name: it for name, it in {POLICY_NODE: OK, MONITOR: OK, **nodes}.items() if it}
    found = verdict(heard, **{**WELL, **changes})
    assert found.level == level and words in f"{found.headline} {found.detail}"
