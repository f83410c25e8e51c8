"""Write the parameter file and its page of the manual, from the nodes' declarations."""

import json
import re
from dataclasses import Field
from pathlib import Path
from typing import Any

import yaml

from nnrep_monitor.settings import Settings as MonitorSettings
from nnrep_policy_node.settings import Settings as PolicySettings
from nnrep_repair.server.settings import Settings as RepairSettings
from nnrep_ros import names
from nnrep_ros.parameters import described

ROOT = Path(__file__).resolve().parents[1]
NODES = {
    names.POLICY_NODE: PolicySettings,
    names.MONITOR: MonitorSettings,
    names.REPAIR_SERVER: RepairSettings,
}
_FILE_HEAD = """\
# The nodes' parameters, at their defaults. Copy this file, edit it, and pass it as
# params_file:=FILE to ros2 launch, or as --params FILE to nnrep up. With network, layout and spec
# empty, those two run the example.
"""
_PAGE_HEAD = """\
# Parameters

Set them in a copy of `launch/config/nnrep.yaml`. An unknown name draws a warning, and a bad value
stops the node. The watchdog takes its own from the policy node.
LIMB is `femur`, `shin` or `foot`.
"""


def parameter_file() -> str:
    lines = [_FILE_HEAD]
    for node, settings in NODES.items():
        lines += [f"/**/{node}:", "  ros__parameters:"]
        opened = ""
        for name, entry in described(settings):
            group, _, key = name.rpartition(".")
            lines += [f"    {group}:"] if group and group != opened else []
            opened = group
            unset = "# " if entry.default == () else ""  # ROS cannot tell an empty list's type
            indent = "  " * (3 if group else 2)
            lines.append(f"{indent}{unset}{key}: {_value(entry)}  # {_meaning(entry)}")
        lines.append("")
    return "\n".join(lines)


def _value(entry: Field[Any]) -> str:
    """Text is quoted, since ROS would read a bare y as true."""
    if isinstance(entry.default, float):
        return yaml.safe_dump(entry.default).split()[0]
    return json.dumps(entry.default)


def _meaning(entry: Field[Any]) -> str:
    return str(entry.metadata["description"])


def page() -> str:
    lines = [_PAGE_HEAD]
    for node, settings in NODES.items():
        rows = dict.fromkeys(_row(name, entry) for name, entry in described(settings))
        lines += [f"## {node}\n", "| parameter | default | meaning |", "|---|---|---|", *rows, ""]
    return "\n".join(lines)


def _row(name: str, entry: Field[Any]) -> str:
    name = re.sub(r"^(femur|shin|foot)[.]", "LIMB.", name)
    return f"| `{name}` | `{_value(entry)}` | {_meaning(entry)} |"


def files() -> dict[Path, str]:
    return {
        ROOT / "launch" / "config" / "nnrep.yaml": parameter_file(),
        ROOT / "docs" / "parameters.md": page(),
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
