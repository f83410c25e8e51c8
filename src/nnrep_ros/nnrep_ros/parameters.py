"""Each parameter is declared once, as a dataclass field. Checks and docs derive from that."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import Field, field, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from nnrep_core.errors import InputError, suggest

_T = TypeVar("_T")


def parameter(
    default: _T,
    description: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: Sequence[_T] = (),
) -> _T:
    metadata = {"description": description, "low": low, "high": high, "choices": choices}
    return field(default=default, metadata=metadata)


def described(group: Any, prefix: str = "") -> Iterator[tuple[str, Field[Any]]]:
    """Yield each parameter of a dataclass, with those of nested ones under dotted names."""
    for entry in fields(group):
        if is_dataclass(entry.type):
            yield from described(entry.type, f"{prefix}{entry.name}.")
        else:
            yield prefix + entry.name, entry


def declare(node: Node, group: type, *, read_only: bool = True) -> None:
    names = []
    for name, entry in described(group):
        descriptor = ParameterDescriptor(
            description=entry.metadata["description"], read_only=read_only, dynamic_typing=True
        )
        default = list(entry.default) if isinstance(entry.default, tuple) else entry.default
        node.declare_parameter(name, default, descriptor)
        names.append(name)
    # rclpy has no public list of what was given but not declared, and ignores it silently.
    for name in set(node._parameter_overrides) - {*names, "use_sim_time"}:
        if not name.startswith("qos_overrides.") and not node.has_parameter(name):
            node.get_logger().warning(
                f"ignoring unknown parameter '{name}'; {suggest(name, names)}"
            )


def read(node: Node, group: type[_T], prefix: str = "") -> _T:
    """Return the declared parameters' values, or raise InputError."""
    values: dict[str, Any] = {}
    for entry in fields(group):  # type: ignore[arg-type]
        name = prefix + entry.name
        if isinstance(entry.type, type) and is_dataclass(entry.type):
            values[entry.name] = read(node, entry.type, f"{name}.")
        else:
            values[entry.name] = _checked(name, entry, node.get_parameter(name).value)
    return group(**values)


def state_folder(node: Node, chosen: str, name: str) -> Path:
    """Return the chosen folder, or else $ROS_HOME/nnrep/DOMAIN/NS/name."""
    if chosen:
        return Path(chosen).expanduser()
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    # Another domain is another robot, or a replay, whose versions must not become this one's.
    domain = str(node.context.get_domain_id())
    return home / "nnrep" / domain / str(node.get_namespace()).strip("/") / name


def _checked(name: str, entry: Field[Any], value: Any) -> Any:
    kind: type = type(entry.default)
    rules = entry.metadata
    if kind is tuple:
        return _numbers(name, value)
    if kind is float and type(value) is int:
        value = float(value)
    if kind is str and value is True and "y" in rules["choices"]:
        value = "y"  # ROS reads a bare y as true
    if type(value) is not kind:
        raise InputError(f"parameter {name} is {value!r}, but must be of type {kind.__name__}")
    if rules["choices"] and isinstance(value, str):
        value = value.lower()
    if rules["choices"] and value not in rules["choices"]:
        choices = ", ".join(map(str, rules["choices"]))
        raise InputError(f"parameter {name} is {value!r}, but must be one of {choices}")
    if kind in (int, float) and not (
        math.isfinite(value) and rules["low"] <= value <= rules["high"]
    ):
        raise InputError(
            f"parameter {name} is {value}, but must be finite and from "
            f"{rules['low']:g} to {rules['high']:g}"
        )
    return value


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    if value is None:  # ROS reads [] as no value
        return ()
    if (
        isinstance(value, str)
        or not isinstance(value, Iterable)
        or not all(type(item) in (int, float) and math.isfinite(item) for item in value)
    ):
        raise InputError(f"parameter {name} is {value!r}, but must be a list of finite numbers")
    return tuple(map(float, value))
