import ctypes.util
import os
import subprocess
import sys

import pytest

from nnrep_core.errors import InputError
from nnrep_ros import confinement


def test_settings_that_would_reach_out_are_dropped():
    environment = {"ROS_STATIC_PEERS": "robot", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    confinement.confine(environment)
    assert "ROS_STATIC_PEERS" not in environment
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "SYSTEM_DEFAULT"
    assert environment["FASTRTPS_DEFAULT_PROFILES_FILE"] == str(confinement.PROFILE)


def test_open_leaves_the_environment_alone():
    environment = {"NNREP_NETWORK": "open", "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
    confinement.confine(confined := dict(environment))
    assert confined == environment


@pytest.mark.parametrize("name", ["NNREP_NETWORK", "RMW_IMPLEMENTATION"])
def test_what_cannot_be_confined_is_refused(name):
    with pytest.raises(InputError, match=name):
        confinement.confine({name: "other"})


def test_a_damaged_profile_is_refused(tmp_path, monkeypatch):
    (tmp_path / "cut.xml").write_text("<profiles>")
    monkeypatch.setattr(confinement, "PROFILE", tmp_path / "cut.xml")
    with pytest.raises(InputError, match="cut.xml"):
        confinement.confine({})


def test_one_profile_serves_both_versions_of_fast_dds():
    confinement.confine(environment := {"ROS2_EASY_MODE": "192.0.2.1"})
    assert environment["FASTDDS_DEFAULT_PROFILES_FILE"] == str(confinement.PROFILE)
    assert "ROS2_EASY_MODE" not in environment
    assert "<times>" not in confinement.PROFILE.read_text()  # its elements were all renamed


def test_cyclone_is_given_its_own_profile():
    environment = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "mine.xml"}
    confinement.confine(environment)
    assert environment["RMW_IMPLEMENTATION"] == "rmw_cyclonedds_cpp"
    assert environment["CYCLONEDDS_URI"] == f"file://{confinement.CYCLONE_PROFILE}"


def cut_off(code, **environment):
    """Run Python in a network namespace of its own, which has no way out."""
    prefix = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode:
        pytest.skip("making a network namespace needs root and iproute2")
    environment = {**os.environ, "NNREP_NETWORK": "loopback", **environment}
    command = [*prefix, sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)


def test_the_shipped_profile_passes_the_check_of_the_sockets():
    run = cut_off(
        "from nnrep_ros import confinement, running\n"
        "running.start_ros([])\n"
        "with confinement.only_loopback(): node = running.Node('confined')\n"
        "running._leave(0)"
    )
    assert run.returncode == 0, run.stderr


def test_a_profile_that_dds_rejects_stops_the_node(tmp_path):
    text = confinement.PROFILE.read_text().replace("<rtps>", "<rtps><of_another_version/>")
    (tmp_path / "rejected.xml").write_text(text)
    run = cut_off(
        "from nnrep_ros import confinement, running\n"
        f"confinement.PROFILE = {str(tmp_path / 'rejected.xml')!r}\n"
        "running.run_node(lambda: running.Node('exposed'))"
    )
    assert run.returncode == 2 and "DDS has opened 0.0.0.0:" in run.stderr


_CYCLONE = """
import ctypes, os, socket
from nnrep_ros import confinement
confinement.confine()
with confinement.only_loopback():
    assert ctypes.CDLL({library!r}).dds_create_participant(7, None, None) > 0
for number in confinement._sockets().values():
    it = socket.socket(fileno=os.dup(number))
    if it.family == socket.AF_INET:
        device = it.getsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, 16)
        print(device.rstrip(bytes(1)).decode() or it.getsockname()[0])
"""


def test_cyclone_listens_on_loopback_alone():
    library = ctypes.util.find_library("ddsc") or pytest.skip("needs Cyclone's libddsc")
    run = cut_off(_CYCLONE.format(library=library), RMW_IMPLEMENTATION="rmw_cyclonedds_cpp")
    assert run.returncode == 0, run.stderr
    assert set(run.stdout.split()) == {"lo", "127.0.0.1"}
