"""nnrep live calibrate writes a file with which the node reads sensors worn in any way."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import Imu

from nnrep.system import bringup
from nnrep.system.client import Operator
from nnrep.system.player import Player
from nnrep.system.walk import TOPICS
from nnrep.system.witness import Witness
from support.example_versions import LAYOUT
from support.imu_streams import MOUNTS, Stream, interleaved, newest
from support.processes import NNREP, nnrep, running
from support.rig import POLICY, paced
from support.waiting import eventually
from support.worn_sensors import Wearer

WEARER = Wearer(seconds=10, standing_s=3, turning_rad_s=0.5)


def worn(wearer):
    return {limb: Stream.of(wearer, limb, mount) for limb, mount in MOUNTS.items()}


@pytest.fixture
def operator():
    made = Operator(timeout_s=60)
    yield made
    made.close()


def calibrate(operator, folder, messages, topics, *words):
    """Return the exit status and all that was printed."""
    made = {name: operator.node.create_publisher(Imu, name, 2000) for name in set(topics.values())}
    log, command = folder / "calibrate.log", [*NNREP, "live", "calibrate", "--wait=120", *words]
    listeners = [operator.node.count_subscribers(it.topic_name) for it in made.values()]
    with running([*command, "--seconds=120"], log, cwd=folder) as process:
        for publisher, before in zip(made.values(), listeners, strict=True):
            eventually(lambda it=publisher, count=before: it.get_subscription_count() > count)
        for message in paced(messages, 0.001):
            made[topics[message.topic]].publish(message.data)
        status = process.wait(120)
    for publisher in made.values():
        operator.node.destroy_publisher(publisher)
    return status, log.read_text()


def test_raw_and_askew_sensors_on_one_topic_walk_right_after_calibration(operator, tmp_path):
    def sent(wearer):
        femur, shin = worn(wearer).values()
        return interleaved(
            femur=femur.spoilt("default"), shin=replace(shin, stamps=shin.stamps + 7)
        )

    base = yaml.safe_load(bringup.default_parameter_file().read_text())
    base[f"/**/{POLICY}"]["ros__parameters"].update({"stale_after_s": 30.0, "shin.sign": -1.0})
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(base))
    topics = dict.fromkeys(MOUNTS, "leg/imus")
    status, said = calibrate(operator, tmp_path, sent(WEARER), topics, "--params=robot.yaml")
    assert status == 0 and "wrote mounting.yaml" in said and "warning" not in said
    up = [*NNREP, "up", "--nodes=policy", "--params=mounting.yaml", "--state=state"]
    with running(up, tmp_path / "up.log", "ready", cwd=tmp_path):
        other, witness = Wearer(seconds=8, seed=5), Witness(operator)
        played = Player(operator, TOPICS).play(sent(other), speed=np.inf)
        witness.catch_up()
        values = operator.status(POLICY).values
    assert played.refused == 0 and played.ticks > 650 and not values["posture"]
    assert (values["femur.orientation"], values["shin.orientation"]) == ("filter", "message")
    steps = witness.policy_steps
    times = np.array([step.stamp.sec - 100 + step.stamp.nanosec / 1e9 for step in steps])
    for limb in MOUNTS:
        error = newest(steps, f"{limb}_angle", LAYOUT) - np.degrees(other.pitch(limb, times))
        assert np.sqrt(np.mean(error**2)) < 2.5


def test_the_node_warns_of_a_posture_and_calibration_names_a_faulty_sensor(start, tmp_path):
    rig = start()
    backwards = {
        limb: replace(own, orientation=own.orientation * [1, -1, 1, 1], gyro=-own.gyro)
        for limb in MOUNTS
        for own in [Stream.of(Wearer(seconds=4), limb)]
    }
    rig.play(interleaved(**backwards))
    status = rig.status()
    assert status.level == "WARN" and "nnrep live calibrate" in status.message
    assert status.values["posture"] == "the knee is bent far backwards"
    femur, shin = worn(Wearer(seconds=6)).values()
    messages = interleaved(femur=femur, shin=shin.spoilt("opposite"))
    topics = {limb: f"imu/{limb}" for limb in MOUNTS}
    code, said = calibrate(rig.operator, tmp_path, messages, topics, "--json")
    result = json.loads(said.splitlines()[-1])
    assert code == 1 and result["zero_is_guess"] and list(result["faults"]) == ["shin"]
    assert "opposite sign" in result["faults"]["shin"] and not (tmp_path / "mounting.yaml").exists()


def test_a_file_of_the_users_is_kept_and_silence_is_unknown(tmp_path):
    (out := tmp_path / "robot.yaml").write_text("mine")
    refused = nnrep("live", "calibrate", "--out", out)
    assert refused.returncode == 2 and "--params" in refused.stderr and out.read_text() == "mine"
    silent = nnrep("live", "calibrate", "--wait=0.2", cwd=tmp_path)
    assert silent.returncode == 3 and "start the IMUs" in silent.stderr
