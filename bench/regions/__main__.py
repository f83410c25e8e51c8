"""Print the region benchmark's tables."""

import argparse

from bench.reference import REFERENCE, require
from bench.regions.experiments import EXPERIMENTS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.regions", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(EXPERIMENTS)}")
    parser.add_argument("--quick", action="store_true", help="one network of each family")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(EXPERIMENTS):
        parser.error(f"no table is called {unknown.pop()}; choose from {', '.join(EXPERIMENTS)}")
    require(REFERENCE)
    for name in arguments.tables or EXPERIMENTS:
        EXPERIMENTS[name](arguments.quick)


if __name__ == "__main__":
    main()
