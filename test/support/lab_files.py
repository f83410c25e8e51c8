"""A simulated walk, saved as labs and their drivers save it, and a judge of what is read."""

from pathlib import Path

import numpy as np

from nnrep.inputs.imu_type import IMU_TYPE, imu_message, typestore
from support.user_bags import write_ros2
from support.worn_sensors import LIMBS, Wearer

WEARER = Wearer(seconds=8, seed=3)
EPOCH_NS = 1_750_000_000 * 10**9


def write_table(path, header, columns, delimiter=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    lines = [delimiter.join(f"{v:.6f}" if type(v) is float else str(v) for v in r) for r in rows]
    Path(path).write_text("\n".join([header, *lines]) + "\n")
    return path


def limb_tables(folder, header, columns, hz=100, wearer=WEARER):
    """One CSV a limb; `columns` maps time, angle in degrees and rate in rad/s to its columns."""
    t = wearer.times(hz)
    for limb in LIMBS:
        table = columns(t, np.degrees(wearer.pitch(limb, t)), wearer.rate(limb, t))
        write_table(folder / f"{limb}.csv", header, table)
    return folder


def imu_tables(folder, header, columns, hz=100, wearer=WEARER, mount=None, delimiter=","):
    """One table a limb; `columns` maps time, orientation, gyro and accelerometer to its columns."""
    t = wearer.times(hz)
    for limb in LIMBS:
        table = columns(t, *wearer.imu(limb, t, mount))
        write_table(folder / f"{limb}.txt", header, table, delimiter)
    return folder


def imu_messages(limb, hz=100, wearer=WEARER, mount=None, topic=None, **changes):
    """Return (topic, log time, CDR). Each change is a function of the limb and the true values."""
    t = wearer.times(hz)
    pose, gyro, acceleration = wearer.imu(limb, t, mount)
    true = {"stamps": t, "logs": t, "quaternions": pose.as_quat(), "gyro": gyro}
    sent = [changes.get(name, lambda _, same: same)(limb, true[name].copy()) for name in true]
    messages, message = [], imu_message(limb, 0, 0, 0)
    q, w, a = message.orientation, message.angular_velocity, message.linear_acceleration
    for stamp_s, log_s, *values in zip(*sent, acceleration, strict=True):
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(EPOCH_NS + round(stamp_s * 1e9), 10**9)
        (q.x, q.y, q.z, q.w), (w.x, w.y, w.z), (a.x, a.y, a.z) = values
        data = bytes(typestore().serialize_cdr(message, IMU_TYPE))
        messages.append((topic or f"/imu/{limb}", EPOCH_NS + round(log_s * 1e9), data))
    return messages


def imu_bag(folder, arrange=lambda messages: sorted(messages, key=lambda m: m[1]), **how):
    return write_ros2(folder / "bag", arrange([m for n in LIMBS for m in imu_messages(n, **how)]))


def assert_is_the_walk(recording, wearer=WEARER, degrees=0.5, rad_s=0.2, share=0.97):
    """Angles and rates agree in the root mean square, whichever of the first moments is 0."""
    assert list(recording.limbs) == list(LIMBS)
    assert share <= recording.duration_s / wearer.seconds <= 1.01

    def errors(start_s):
        t = recording.stamps_s + start_s
        true = [np.column_stack([wearer.pitch(n, t), wearer.rate(n, t)]) for n in LIMBS]
        squares = (np.array(list(recording.limbs.values())) - true) ** 2
        return tuple(np.sqrt(squares.mean(axis=1)).max(axis=0))

    angle, rate = min(map(errors, np.arange(-0.02, 0.03, 0.001)))
    assert np.degrees(angle) <= degrees and rate <= rad_s


def warnings_in(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")
