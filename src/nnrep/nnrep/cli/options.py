"""Options and value types that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Number = TypeVar("_Number", int, float)

SAMPLES_HELP = (
    ".npz, .npy or CSV of windows, the monitor's buffer, an IMU bag, or limb CSVs' folder"
)
RADIUS_HELP = (
    "prove the l-infinity ball around every sample: one number in network input units, "
    "or per signal in physical units, as femur_angle=2,shin_angle=3"
)


def _bounded(
    kind: type[_Number], wanted: str, allows: Callable[[float], bool]
) -> Callable[[str], _Number]:
    def parse(text: str) -> _Number:
        try:
            if math.isfinite(value := kind(text)) and allows(value):
                return value
        except (ValueError, OverflowError):
            pass
        raise argparse.ArgumentTypeError(f"'{text}' is not {wanted}")

    return parse


positive = _bounded(float, "a number above 0", lambda value: value > 0)
not_negative = _bounded(float, "a number of 0 or more", lambda value: value >= 0)
rate = _bounded(float, "a rate from 5 to 10000", lambda value: 5 <= value <= 10_000)
percentage = _bounded(float, "a number from 0 to 100", lambda value: 0 <= value <= 100)
count = _bounded(int, "a whole number of 1 or more", lambda value: value >= 1)
index = _bounded(int, "a whole number from 0 to 4294967295", lambda value: 0 <= value < 2**32)
port = _bounded(int, "a port from 0 to 65535", lambda value: 0 <= value < 2**16)


def indices(text: str) -> tuple[int, ...]:
    return tuple(map(index, text.split(",")))


def counts(text: str) -> tuple[int, ...]:
    return tuple(map(count, text.split(",")))


def radius(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return not_negative(text)
    radii: dict[str, float] = {}
    for part in text.split(","):
        name, _, value = (word.strip().lower() for word in part.partition("="))
        if name in radii or not value:
            raise argparse.ArgumentTypeError(f"'{part}' is repeated, or is not SIGNAL=NUMBER")
        radii[name] = not_negative(value)
    return radii


def add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network",
        type=Path,
        metavar="NET",
        help="ONNX, safetensors, TorchScript, a torch checkpoint, Stable-Baselines3 or Keras",
    )
    parser.add_argument(
        "--part",
        metavar="NAME",
        help="which of a file's networks or outputs; A,B puts part B after part A",
    )
    parser.add_argument(
        "--activation",
        metavar="HIDDEN[,OUTPUT]",
        help="for a file that records none: relu, leaky_relu:SLOPE, elu, tanh, sigmoid, silu, "
        "clip:LOW:HIGH or none; or one for each layer",
    )


def add_policy(parser: argparse.ArgumentParser, *, vnnlib: bool) -> None:
    add_network(parser)
    rules = parser.add_mutually_exclusive_group(required=True) if vnnlib else parser
    rules.add_argument(
        "--spec", type=Path, metavar="S", required=not vnnlib, help="the predicates (YAML)"
    )
    if vnnlib:
        rules.add_argument("--vnnlib", type=Path, metavar="F", help="a property, with its regions")
    parser.add_argument("--layout", type=Path, metavar="L", help="what the inputs mean (YAML)")


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=not_negative, metavar="SECONDS", help="give up after this long"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def input_paths(arguments: argparse.Namespace) -> list[Path | None]:
    """Return the files that a command reads, and so must not write."""
    names = ("network", "spec", "vnnlib", "layout", "samples", "reference", "keep")
    return [getattr(arguments, name, None) for name in names]
