"""The child here is the policy node's inspector."""

import json
import threading
from contextlib import closing

import psutil
import pytest

from nnrep_ros.warm_child import ChildFailed, WarmChild

# Larger than a pipe holds, so that sending it waits for the child.
REQUEST = {
    "task": json.dumps(["read", {"paths": {"network": "/"}}]).encode(),
    "pad": bytes(1 << 20),
}


def test_one_process_answers_all_until_it_dies_or_hangs_and_is_then_replaced():
    others = set(psutil.Process().children())

    def process():
        (only,) = set(psutil.Process().children()) - others
        return only

    with closing(WarmChild("nnrep_policy_node.inspector", 0)) as child:
        first = process()
        assert all("refused" in child.ask(REQUEST, 60) for _ in range(2)) and process() == first
        first.suspend()
        with pytest.raises(ChildFailed, match="did not finish in 0.2 s"):
            child.ask(REQUEST, 0.2)
        assert "refused" in child.ask(REQUEST, 60)
        process().suspend()
        threading.Timer(0.2, process().kill).start()
        with pytest.raises(ChildFailed, match="ended with status -9"):
            child.ask(REQUEST, 60)
    assert set(psutil.Process().children()) == others
