"""The client that the commands and the console share."""

import time
from contextlib import closing

import rclpy.action.client
from nnrep_msgs.action import Repair
from rclpy.action import ActionServer
from rclpy.task import Future

from nnrep.system.client import Operator
from nnrep_ros import names


class SlowFuture(Future):
    """rclpy makes one after it has sent a request, and before it notes that request."""

    def __init__(self, **options):
        time.sleep(0.5)
        super().__init__(**options)


def test_an_answer_that_comes_at_once_is_not_lost(monkeypatch):
    def execute(goal):
        goal.succeed()
        return Repair.Result(reason="done")

    monkeypatch.setattr(rclpy.action.client, "Future", SlowFuture)
    with closing(Operator(name="server")) as host, closing(Operator(timeout_s=30)) as operator:
        server = ActionServer(host.node, Repair, names.REPAIR, execute)
        for _ in range(2):
            handle, given_up_s = operator.send_goal(Repair.Goal()), time.monotonic() + 30
            result = operator.result(handle, lambda at_s=given_up_s: time.monotonic() > at_s)
            assert result.reason == "done"
        server.destroy()
