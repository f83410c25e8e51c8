"""Run the watchdog."""

import os
import sys


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads
    from nnrep_policy_node.watchdog.node import WatchdogNode
    from nnrep_ros.running import run_node

    return run_node(WatchdogNode)


if __name__ == "__main__":
    sys.exit(main())
