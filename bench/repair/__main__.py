"""Print the repair benchmark's tables."""

import argparse

from bench.reference import REFERENCE, require
from bench.repair.experiments import EXPERIMENTS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.repair", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer networks")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    arguments = parser.parse_args()
    require(REFERENCE)
    for name in arguments.only:
        EXPERIMENTS[name](arguments.quick)


if __name__ == "__main__":
    main()
