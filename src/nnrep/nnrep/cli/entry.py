"""Choose a command, run it, and turn whatever goes wrong into a message and an exit status."""

import argparse
import importlib
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from nnrep.cli.printing import remarking
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError, suggest

GROUPS = {
    "try it": {
        "demo": "walk, violate, repair, prove and swap, on real ROS nodes",
    },
    "work on files (no ROS needed)": {
        "train": "learn a policy from a recording",
        "audit": "count what a policy would violate on a recording",
        "repair": "change the weights so that a spec holds, and prove it",
        "verify": "prove a spec on regions, or find a counterexample",
        "check": "prove a certificate again, with no search",
        "export": "say what was read from a model file, and write it as plain ONNX",
        "convert": "turn a recording or a simulated walk into an IMU bag",
        "inspect": "say what was read from a recording, and draw it",
    },
    "run a robot": {
        "up": "start the policy node, the monitor and the repair server",
        "replay": "play a bag's IMU topics into the running system",
        "live": "look at the running system, repair it, change its limits or calibrate it",
        "console": "serve a web page that shows the walk, and edits limits and repairs",
    },
}
COMMANDS = {name: summary for group in GROUPS.values() for name, summary in group.items()}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with remarking():
            return _run(words)
    except InputError as error:
        return _fail(Exit.BAD_INPUT, f"error: {error}")
    except KeyboardInterrupt:
        return _fail(Exit.INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # The reader has gone, and Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.UNKNOWN
    except Exception as error:
        if os.environ.get("NNREP_TRACEBACK"):
            traceback.print_exc()
        return _fail(
            Exit.UNKNOWN,
            f"failed with {type(error).__name__}: {error} (NNREP_TRACEBACK=1 shows where)",
        )


def _fail(status: Exit, message: str) -> int:
    print(f"nnrep: {message}", file=sys.stderr)
    return status


def _run(words: list[str]) -> int:
    name = words[0] if words else "--help"
    if name in ("-h", "--help", "help"):
        print(_overview())
        return Exit.YES if words else Exit.BAD_INPUT
    if name == "--version":
        print(f"nnrep {_version()}")
        return Exit.YES
    if name not in COMMANDS:
        raise InputError(f"unknown command '{name}'; {suggest(name, COMMANDS)}")
    command = importlib.import_module(f"nnrep.cli.{name}")
    parser = _Parser(prog=f"nnrep {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    status = int(command.run(parser.parse_args(words[1:])))
    sys.stdout.flush()
    return status


def _overview() -> str:
    lines = [
        "usage: nnrep COMMAND [options]\n",
        "Keep a learned controller safe: repair its weights, prove the repair, swap it in.",
    ]
    for title, group in GROUPS.items():
        lines += [f"\n{title}:", *(f"  {name:9}{summary}" for name, summary in group.items())]
    lines += [
        "\n'nnrep COMMAND --help' lists a command's options; 'nnrep --version' gives the version.",
        "Exit status: 0 repaired, safe or valid; 1 infeasible, unsafe or invalid; 2 bad input;",
        "3 unknown.",
    ]
    return "\n".join(lines)


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version("nnrep")
    except metadata.PackageNotFoundError:
        return "(not installed)"
