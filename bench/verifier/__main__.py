"""Time the verifier on ACAS Xu, and find the radius that it proves on published policies."""

import argparse
from importlib.util import find_spec

from bench.reference import ACASXU, POLICIES, require
from bench.verifier import acasxu, radius


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.verifier", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few instances, and one centre")
    parser.add_argument("--only", choices=["acasxu", "radius"], help="leave the other table out")
    parser.add_argument("--match", default="", metavar="REGEX", help="of a network or property")
    parser.add_argument(
        "--limit", type=int, default=20, metavar="S", help="for an ACAS Xu instance; default: 20"
    )
    parser.add_argument("--marabou", action="store_true", help="on ACAS Xu too; takes long")
    parser.add_argument("--alpha", action="store_true", help="α-CROWN as a peer too; takes long")
    arguments = parser.parse_args()
    require(POLICIES if arguments.only == "radius" else ACASXU)
    if arguments.marabou and not find_spec("maraboupy"):
        parser.error("Marabou is not installed; install maraboupy, or leave out --marabou")
    if arguments.only != "radius":
        every = 25 if arguments.quick else 1
        acasxu.compare(arguments.match, every, arguments.limit, marabou=arguments.marabou)
    if arguments.only != "acasxu":
        radius.compare(arguments.match, 1 if arguments.quick else 3, alpha=arguments.alpha)


if __name__ == "__main__":
    main()
