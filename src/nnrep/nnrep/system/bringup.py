"""What the launch files and `nnrep up` have in common: the parameter file and its overrides."""

import atexit
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from nnrep import example
from nnrep_core.errors import InputError, suggest
from nnrep_core.formats.files import MIB, read_text
from nnrep_ros import names

NODES = {
    "policy": names.POLICY_NODE,
    "watchdog": names.WATCHDOG,
    "monitor": names.MONITOR,
    "repair": names.REPAIR_SERVER,
}
_PARAMETERS = Path("share", "nnrep_bringup", "config", "nnrep.yaml")
_FOLDERS = {
    names.POLICY_NODE: ("store", "versions"),
    names.MONITOR: ("buffer", "buffer"),
    names.REPAIR_SERVER: ("reports", "reports"),
}


def default_parameter_file() -> Path:
    if (found := _installed(_PARAMETERS)) is None:
        raise InputError(f"{_PARAMETERS} is not installed; install nnrep again, or give --params")
    return found


def nnrep_command() -> str:
    """Return the installed script. `ros2 launch` may run in a Python that lacks what it needs."""
    if (found := _installed(Path("bin", "nnrep")) or shutil.which("nnrep")) is None:
        raise InputError("the nnrep command is not installed; install nnrep again")
    return str(found)


def _installed(relative: Path) -> Path | None:
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    folders = [*Path(__file__).parents[:-1], *(Path(prefix) for prefix in prefixes if prefix)]
    return next((path for folder in folders if (path := folder / relative).is_file()), None)


def chosen_nodes(text: str) -> list[str]:
    """Turn 'policy,monitor' into node names. The policy node brings its watchdog."""
    words = dict.fromkeys(word.strip() for word in text.split(","))
    if "policy" in words:
        words["watchdog"] = None
    for word in words:
        if word not in NODES:
            raise InputError(f"unknown node '{word}'; {suggest(word, NODES)}")
    return [NODES[word] for word in words]


def overrides(
    parameter_file: Path,
    *,
    network: str = "",
    layout: str = "",
    spec: str = "",
    state: str = "",
    use_sim_time: bool = False,
) -> dict[str, dict[str, object]]:
    """Return, by node, what is set on top of the file. With no policy anywhere, the example's."""
    found: dict[str, dict[str, object]] = {node: {} for node in NODES.values()}
    given = {"network": network, "layout": layout, "spec": spec}
    policy = {key: Path(path).expanduser() for key, path in given.items() if path}
    in_file = set(_keys_set(read_parameter_file(parameter_file)))
    if not {"network", "layout"} & {*policy, *in_file}:
        policy.update(network=example.POLICY, layout=example.LAYOUT)
        if "spec" not in in_file:
            policy.setdefault("spec", example.SPEC)
    found[names.POLICY_NODE].update({key: str(path.absolute()) for key, path in policy.items()})
    if state:
        for node, (key, folder) in _FOLDERS.items():
            found[node][key] = str(Path(state).expanduser().absolute() / folder)
    if use_sim_time:
        for own in found.values():
            own["use_sim_time"] = True
    return found


def parameter_files(parameter_file: Path, on_top: Mapping[str, object]) -> list[Path]:
    """Return the files to give a node, in order. The added one lasts as long as this process."""
    if not on_top:
        return [parameter_file]
    descriptor, name = tempfile.mkstemp(prefix="nnrep-", suffix=".yaml")
    atexit.register(Path(name).unlink, missing_ok=True)
    with open(descriptor, "w", encoding="utf-8") as file:
        # ROS applies sections in the order of their first mention, and -p joins the section /**.
        # Only a section that the first file lacks is sure to come last.
        json.dump({"/**/**": {"ros__parameters": on_top}}, file, ensure_ascii=False)
    return [parameter_file, Path(name)]


def read_parameter_file(path: Path) -> dict[object, object]:
    try:
        document = yaml.load(read_text(path, MIB), Loader=_NoAliases)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(document, dict) or "ros__parameters" not in _keys_set(document):
        raise InputError(f"{path}: has no ros__parameters; start from {default_parameter_file()}")
    return document


class _NoAliases(yaml.SafeLoader):
    def parse_node(self, block: bool = False, indentless_sequence: bool = False) -> object:
        if self.check_token(yaml.AliasToken):
            raise yaml.YAMLError(f"ROS reads no aliases, but line {self.line + 1} has one")
        return super().parse_node(block, indentless_sequence)


def _keys_set(document: dict[object, object]) -> Iterator[object]:
    for key, value in document.items():
        if value:
            yield key
        if isinstance(value, dict):
            yield from _keys_set(value)
