"""Each colcon package declares what it imports, and imports point down to the core."""

import ast
import sys
from xml.etree import ElementTree

import pytest

from support.shared import ROOT

ROS = {"rclpy", "rcl_interfaces", "std_srvs", "builtin_interfaces"}
ROSDEP_KEYS = {
    name: f"python3-{name}"
    for name in ("aiohttp", "h5py", "matplotlib", "numpy", "scipy", "tqdm", "yaml")
}
BELOW = {
    "nnrep_core": set(),
    "nnrep_ros": {"nnrep_core"},
    "nnrep_policy_node": {"nnrep_core", "nnrep_ros"},
    "nnrep_monitor": {"nnrep_core", "nnrep_ros"},
    "nnrep_verify": {"nnrep_core"},
    "nnrep_repair": {"nnrep_core", "nnrep_ros", "nnrep_verify"},
    "nnrep": {"nnrep_core", "nnrep_ros", "nnrep_policy_node", "nnrep_repair", "nnrep_verify"},
}


def imported_by(package):
    found = set()
    for path in (ROOT / "src" / package / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module)
    return {name.partition(".")[0] for name in found} - {package, *sys.stdlib_module_names}


def from_ros(names):
    return {name for name in names if name in ROS or name.endswith("_msgs")}


@pytest.mark.parametrize("package", BELOW)
def test_the_manifest_names_every_import_that_rosdep_can_supply(package):
    manifest = ElementTree.parse(ROOT / "src" / package / "package.xml")
    declared = {entry.text for entry in manifest.iter("exec_depend")}
    imported = imported_by(package)
    assert imported & set(BELOW) <= BELOW[package]
    needed = from_ros(imported) | imported & set(BELOW)
    needed |= {key for name, key in ROSDEP_KEYS.items() if name in imported}
    assert needed <= declared


def test_the_core_needs_no_ros_solver_or_torch():
    imported = imported_by("nnrep_core")
    assert not from_ros(imported) and not imported & {"torch", "gurobipy", "pyscipopt", "highspy"}
