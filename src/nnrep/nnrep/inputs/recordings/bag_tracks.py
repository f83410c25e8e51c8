"""The tracks of a bag: its IMUs, and the fields that a layout binds."""

import logging
import struct
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nnrep.inputs.bags import BagMessage, read_imu_messages, topic_named
from nnrep.inputs.bags.imu_topics import limb_topics
from nnrep.inputs.bags.messages import messages_where
from nnrep.inputs.imu_type import imu_numbers
from nnrep.inputs.inferred import note
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.orientations import matrices_of
from nnrep.inputs.recordings.track import MAX_GAP_S, Track
from nnrep.inputs.recordings.units import too_fast
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.imu import NEEDS_FILTER, SampleRefused
from nnrep_core.layout import LIMBS, PER_RADIAN, Layout
from nnrep_core.sample_clock import SECOND, StampRepair
from nnrep_core.sources import Topic, stamp_of, topics_of

_SWINGING_RAD_S = 0.2

_log = logging.getLogger(__name__)


def bag_tracks(path: Path, reading: Reading) -> dict[str, Track]:
    """Return tracks by limb, and those of bound signals by their topic and joint."""
    layout, tracks = reading.layout, {}
    if needed := _limbs_needed(layout):
        by_topic = _by_topic(list(read_imu_messages(path)))
        with blaming(path):
            examples = {topic: messages[0] for topic, messages in by_topic.items()}
            for limb, topic in limb_topics(examples, reading.topics, reading.side, needed).items():
                tracks[limb] = _imu_track(by_topic[topic], reading)
    if layout is not None and layout.bound:
        tracks |= _bound_tracks(path, topics_of(layout), with_imus=bool(tracks))
    if all(track.hold_s for track in tracks.values()):
        raise InputError(f"{path}: no signal of the layout sets the pace; leave one without hold_s")
    return tracks


def _limbs_needed(layout: Layout | None) -> list[str]:
    if layout is None:
        return ["femur", "shin"]
    sensed = [s.name for s in layout.signals if s.source is None and s.feedback is None]
    return [limb for limb in LIMBS if any(name.startswith(f"{limb}_") for name in sensed)]


def _by_topic(messages: Sequence[BagMessage]) -> dict[str, list[BagMessage]]:
    by_topic = defaultdict(list)
    for message in messages:
        by_topic[message.topic].append(message)
    return by_topic


def _track(
    name: str,
    form: str,
    messages: Sequence[BagMessage],
    stamps_ns: Sequence[int],
    channels: dict[str, Floats],
) -> Track:
    repair, logs_ns = StampRepair(), [message.log_ns for message in messages]
    times_ns, own = zip(*map(repair, stamps_ns, logs_ns), strict=True)
    track = Track(name, form, np.divide(times_ns, SECOND), channels, np.divide(logs_ns, SECOND))
    track = replace(track, restamped=sum(own) < 0.7 * len(own))
    # Where the recorder's clock stepped back, only the order of storing is that of measuring.
    stored = np.argsort([message.position for message in messages])
    return track[stored] if track.travel(stored) < 0.999 * track.travel() else track


def _imu_track(messages: Sequence[BagMessage], reading: Reading) -> Track:
    name, stamps_ns, numbers = messages[0].topic, [], np.empty((len(messages), 12))
    for row, message in enumerate(messages):
        try:
            stamp_ns, numbers[row] = imu_numbers(message.data)
        except struct.error:
            raise message.damaged() from None
        stamps_ns.append(stamp_ns)
    quaternions, gyro, acceleration = numbers[:, :4], numbers[:, 5:8], numbers[:, 9:]
    # Some drivers flag good data as absent, so the flag counts only on a field left blank.
    absent = ~quaternions.any(axis=1) | (numbers[:, 4] == -1) & ~quaternions[:, :3].any(axis=1)
    no_gyro = (numbers[:, 8] == -1) & ~gyro.any(axis=1)
    unit = reading.velocity_unit or ("deg/s" if too_fast(gyro) else "rad/s")
    if unit == "deg/s" and not reading.velocity_unit:
        _log.warning(
            "%s: read the gyro in deg/s, though ROS asks for rad/s (--velocity-unit)", name
        )
    gyro = gyro / PER_RADIAN[unit]
    swings = np.nan_to_num(gyro).std(axis=0).max() > _SWINGING_RAD_S
    stuck = swings and (quaternions == quaternions[0]).all()
    if absent.mean() > 0.9 or stuck:
        if no_gyro.all() or not acceleration.any():
            raise InputError(f"{name}: the orientation is absent or stuck; {NEEDS_FILTER}")
        if not absent.any():
            _log.warning("%s: the orientation is stuck while the gyro swings; left it out", name)
        raw = {"gyro": gyro, "acceleration": acceleration}
        return _track(name, "accelerometer and gyro", messages, stamps_ns, raw)
    up = matrices_of(np.where(absent[:, None], np.nan, quaternions))[:, 2]
    if no_gyro.all():
        return _track(name, "quaternion", messages, stamps_ns, {"up": up})
    return _track(name, "quaternion and gyro", messages, stamps_ns, {"up": up, "gyro": gyro})


def _bound_tracks(path: Path, topics: Sequence[Topic], *, with_imus: bool) -> dict[str, Track]:
    present: set[str] = set()

    def wanted(name: str) -> bool:
        present.add(name)
        return any(f"/{name}".endswith("/" + topic.name.lstrip("~/")) for topic in topics)

    by_topic = _by_topic(messages_where(path, lambda connection: wanted(connection.topic)))
    with blaming(path):
        found = [_bound_track(t, by_topic[topic_named(t.name, present)]) for t in topics]
    by_stamps = with_imus or any(stamped and t.hold_s is None for t, stamped in found)
    return {
        f"topic {track.name}": (
            # As in the node: a time of arrival cannot be lined up with another sensor's stamps.
            replace(track, hold_s=track.hold_s or MAX_GAP_S) if by_stamps and not stamped else track
        )
        for track, stamped in found
    }


def _bound_track(topic: Topic, messages: Sequence[BagMessage]) -> tuple[Track, bool]:
    """Return a track, and whether its messages have stamps."""
    if messages and messages[0].type != topic.type:
        raise InputError(
            f"{messages[0].topic} is a {messages[0].type}, but the layout says {topic.type}; "
            "correct the layout"
        )
    name = topic.name + (f" (joint {topic.joint})" if topic.joint else "")
    kept, stamps_ns, rows, refusals = [], [], [], Counter[str]()
    for message in messages:
        decoded = message.message
        try:
            if (values := topic.read(decoded)) is None:
                continue
        except SampleRefused as refusal:
            refusals[str(refusal)] += 1
            values = [np.nan] * len(topic.signals)
        kept.append(message)
        stamps_ns.append(stamp_of(decoded))
        rows.append(values)
    if not kept:
        raise InputError(f"holds no message of {name}; record it, or correct the layout")
    if messages[0].topic.lstrip("/") != topic.name.lstrip("/"):
        note(f"took {messages[0].topic} for the layout's {topic.name}")
    track = _track(name, topic.type, kept, [s or 0 for s in stamps_ns], {"values": np.array(rows)})
    refused = refusals.most_common(1)[0][0] if refusals else ""
    signals = tuple(signal.name for signal in topic.signals)
    track = replace(track, hold_s=topic.hold_s, signals=signals, refused=refused)
    return track, stamps_ns[0] is not None
