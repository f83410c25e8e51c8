"""Generate nnrep_msgs into the wheel, laid out as the ROS wheels lay out theirs.

The result is cached in build/interfaces. Without a compiler or the ROS wheels, the wheel is built
without it: the library still works, and the ROS commands say what is missing.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_INDEX = Path("share", "ament_index", "resource_index", "packages")
# So that `ros2 run` and `ros2 launch` find the nodes where colcon would have put them.
_EXECUTABLES = {
    "nnrep_policy_node/policy_node": "nnrep_policy_node.main",
    "nnrep_policy_node/watchdog": "nnrep_policy_node.watchdog.main",
    "nnrep_monitor/monitor": "nnrep_monitor.main",
    "nnrep_repair/repair_server": "nnrep_repair.server.main",
}
_SCRIPT = """#!/bin/sh
exec "$(dirname "$0")/../../bin/python" -c \\
  'import sys; del sys.path[0]; from {module} import main; sys.exit(main())' "$@"
"""


class InterfacesHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if missing := _missing():
            self.app.display_warning(f"building nnrep without its ROS interfaces: no {missing}")
            return
        source = Path(self.root, "src", "nnrep_msgs")
        cache = Path(self.root, "build", "interfaces", _fingerprint(source))
        if not cache.is_dir():
            cache.parent.mkdir(parents=True, exist_ok=True)
            (cache.parents[1] / "COLCON_IGNORE").touch()
            _generate(source, cache)
        package = {str(cache / "python"): "nnrep_msgs"}
        build_data.update(pure_python=False, infer_tag=True)
        build_data["force_include"].update(package)
        build_data["shared_data"].update({str(cache / name): name for name in ("lib", "share")})


def _missing() -> str:
    if find_spec("rosidl_generator_py") is None:
        return "ROS wheels for this platform"
    if shutil.which(os.environ.get("CXX", "c++")) is None:
        return "C++ compiler"
    return "" if Path(sysconfig.get_path("include"), "Python.h").exists() else "Python headers"


def _fingerprint(source: Path) -> str:
    digest = hashlib.sha256(sys.version.encode() + Path(__file__).read_bytes())
    for path in sorted(path for path in source.rglob("*") if path.is_file()):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _ros_prefix() -> Path:
    spec = find_spec("rosidl_generator_py")
    assert spec is not None and spec.origin is not None
    prefix = next(p for p in Path(spec.origin).parents if (p / _INDEX).is_dir())
    # The wheels name their builder's include folders, which CMake refuses when they are absent.
    for export in prefix.glob("share/*/cmake/export_*__rosidl_generator_pyExport.cmake"):
        text = export.read_text()
        mended = re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) "/opt/python/[^"]*"', r'\1 ""', text)
        if mended != text:
            export.unlink()  # it may be a hard link into an installer's cache
            export.write_text(mended)
    return prefix


def _generate(source: Path, cache: Path) -> None:
    prefix = str(_ros_prefix())
    environment = {**os.environ, "AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
    with tempfile.TemporaryDirectory(dir=cache.parent) as scratch:
        build, installed, staged = (Path(scratch, name) for name in ("build", "install", "staged"))
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": installed,
            "CMAKE_SKIP_INSTALL_RPATH": "ON",
            "Python3_EXECUTABLE": sys.executable,
        }
        configure = ["cmake", "-G", "Ninja", "-S", str(source), "-B", str(build)]
        configure += [f"-D{name}={value}" for name, value in options.items()]
        for command in (configure, ["cmake", "--build", str(build), "--target", "install"]):
            subprocess.run(command, env=environment, check=True)
        _stage(installed, staged)
        staged.rename(cache)


def _stage(installed: Path, staged: Path) -> None:
    package = next(installed.glob("**/*-packages/nnrep_msgs"))
    shutil.copytree(package, staged / "python", ignore=shutil.ignore_patterns("*.c", "__pycache__"))
    shutil.copytree(installed / "share", staged / "share", ignore=shutil.ignore_patterns("cmake"))
    (staged / "lib").mkdir()
    for library in installed.glob("lib/*.so"):
        shutil.copy(library, staged / "lib")
    for name, module in _EXECUTABLES.items():
        script = staged / "lib" / name
        script.parent.mkdir(exist_ok=True)
        script.write_text(_SCRIPT.format(module=module))
        script.chmod(0o755)
        (staged / _INDEX / script.parent.name).touch()
    (staged / _INDEX / "nnrep_bringup").touch()
