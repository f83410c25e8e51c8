"""Measure the running nodes. Exits 1 if a tick, a step or a weight went astray."""

import argparse
import os
import sys

from bench.ros import kills, latency, limits, soak, swaps, takeovers, tick
from nnrep_ros.confinement import SETTING

_PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (tick, latency, takeovers, limits, swaps, soak, kills)
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.ros", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of each")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=list(_PARTS))
    arguments = parser.parse_args()
    os.environ[SETTING] = "loopback"
    sound = [_PARTS[name].run(0.1 if arguments.quick else 1.0) for name in arguments.only]
    return int(not all(sound))


if __name__ == "__main__":
    sys.exit(main())
