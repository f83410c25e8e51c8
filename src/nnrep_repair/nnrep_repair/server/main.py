"""Run the repair server."""

from functools import partial

from rclpy.executors import MultiThreadedExecutor

from nnrep_repair.server.node import RepairServer
from nnrep_ros.running import run_node


def main() -> int:
    return run_node(RepairServer, partial(MultiThreadedExecutor, num_threads=5))
