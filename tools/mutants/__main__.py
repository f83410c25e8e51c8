"""Break the checker or the guard in one small way at a time, and list what no test notices.

A package's tests are those of the folder that mirrors it. A survivor that can do no harm is listed
there in harmless_mutants.txt, below a comment that says why; `*` stands for any text. The exit
status is 1 if another one survives, or if a line of that list is of no use.
"""

import argparse
import importlib
import os
import pkgutil
import re
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

from tools.mutants.changes import Mutant, mutants_of
from tools.mutants.runner import Runner

PACKAGES = ("proof", "guard")
_TESTS = Path(__file__).parents[2] / "test" / "nnrep_core"


class _Campaign:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, package: str, arguments: argparse.Namespace) -> None:
        self._arguments, self.clean = arguments, False
        self._package = importlib.import_module(f"nnrep_core.{package}")
        listed = _TESTS / package / "harmless_mutants.txt"
        self._harmless = {
            line: re.compile(".*".join(map(re.escape, line.split("*"))))
            for line in (listed.read_text().splitlines() if listed.exists() else [])
            if line and not line.startswith("#")
        }

    def _mutants(self) -> list[Mutant]:
        found = pkgutil.iter_modules(self._package.__path__, f"{self._package.__name__}.")
        modules = [importlib.import_module(module.name) for module in found]
        return [mutant for module in modules for mutant in mutants_of(module)]

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            pytest.exit("the tests could not be collected; run them with pytest", 2)
        arguments, started = self._arguments, time.monotonic()
        runner, counts = Runner(session.items, self._package.__path__[0]), Counter[str]()
        unused = set(self._harmless)
        with open(arguments.resume or os.devnull, "a+", buffering=1) as log:
            log.seek(0)
            killed = set(log.read().splitlines())
            for mutant in self._mutants():
                excuses = {line for line, p in self._harmless.items() if p.fullmatch(mutant.name)}
                unused -= excuses
                if not re.search(arguments.match, mutant.name):
                    continue
                if mutant.name in killed:
                    counts["killed"] += 1
                elif not (arguments.resume and excuses) and runner.is_killed(mutant):
                    counts["killed"] += 1
                    print(mutant.name, file=log)
                elif excuses:
                    counts["harmless"] += 1
                else:
                    counts["survived"] += 1
                    print(f"{mutant.statement.lineno:4} {mutant.name}", flush=True)
        for line in sorted(unused):
            print(f"listed as harmless, but there is no such mutant: {line}")
        totals = ", ".join(f"{counts[end]} {end}" for end in ("killed", "harmless", "survived"))
        print(f"{self._package.__name__}: {totals}, in {time.monotonic() - started:.0f} s")
        self.clean = not unused and not counts["survived"]
        return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.mutants", description=__doc__)
    parser.add_argument("packages", nargs="*", metavar="|".join(PACKAGES), help="default: both")
    parser.add_argument("--match", default="", metavar="REGEX", help="only mutants of such a name")
    parser.add_argument(
        "-k", default="", metavar="EXPRESSION", help="only such tests, as in pytest"
    )
    parser.add_argument(
        "--resume",
        metavar="FILE",
        help="note killed mutants in this file; skip those that it holds, and the harmless ones",
    )
    arguments, clean = parser.parse_args(), True
    if unknown := set(arguments.packages) - set(PACKAGES):
        parser.error(f"there is no package {min(unknown)}; choose from {', '.join(PACKAGES)}")
    for package in arguments.packages or PACKAGES:
        campaign = _Campaign(package, arguments)
        options = ["-k", arguments.k, "-qqs", "--no-summary", "--assert=plain"]
        pytest.main([str(_TESTS / package), *options, "-p", "no:cacheprovider"], [campaign])
        clean &= campaign.clean
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
