"""A bag's IMUs, and the limb of each. Sensors that share a topic are called TOPIC#FRAME_ID."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from nnrep.inputs.bags.messages import BagMessage, messages_where
from nnrep.inputs.imu_type import IMU_TYPE, frame_of
from nnrep.inputs.inferred import note
from nnrep.inputs.limb_names import chosen_side, limb_named_in, side_named_in
from nnrep_core.errors import InputError, suggest
from nnrep_core.formats.files import blaming
from nnrep_core.layout import LIMBS

_MAX_SENSORS_ON_A_TOPIC = 32  # more frames than this are a counter, and no names


def read_imu_messages(
    path: str | Path, topics: Collection[str] | None = None
) -> Iterator[BagMessage]:
    """Yield the IMU messages of a bag's folder or file, in the order of their arrival."""
    messages = messages_where(path, lambda connection: connection.type == IMU_TYPE)
    frames = defaultdict(list)
    for message in messages:
        frames[message.topic].append(frame_of(message.data))
    shared = {topic for topic, names in frames.items() if _take_turns(names)}
    for message in messages:
        if message.topic in shared:
            message = replace(message, topic=f"{message.topic}#{frame_of(message.data)}")
        if topics is None or message.topic in topics:
            yield message


def _take_turns(frames: Sequence[str]) -> bool:
    """Tell several sensors from one that was renamed, or that counts in its frame_id."""
    count = len(set(frames))
    turns = sum(before != after for before, after in itertools.pairwise(frames))
    return 1 < count <= _MAX_SENSORS_ON_A_TOPIC and (
        turns > 2 * count or len({limb_named_in(frame) for frame in set(frames)} - {None}) > 1
    )


def topics_by_limb(
    path: str | Path, chosen: Mapping[str, str] | None = None, side: str | None = None
) -> dict[str, str]:
    """Return each limb's IMU topic: the chosen one, or else the one named after the limb."""
    examples = {message.topic: message for message in read_imu_messages(path)}
    with blaming(path):
        return limb_topics(examples, chosen or {}, side)


def limb_topics(
    examples: Mapping[str, BagMessage],
    chosen: Mapping[str, str],
    side: str | None,
    needed: Collection[str] = ("femur", "shin"),
) -> dict[str, str]:
    """Do the same, given a message of each topic."""
    if not examples:
        raise InputError("holds no whole sensor_msgs/Imu message; record the IMU topics")
    present = {topic.lstrip("/"): topic for topic in examples}
    topics = {}
    for limb, topic in chosen.items():
        if (wanted := topic.lstrip("/")) not in present:
            raise InputError(f"has no IMU topic '{wanted}'; {suggest(wanted, present)}")
        topics[limb] = present[wanted]
    names = {t: _telling_name(t, m) for t, m in examples.items() if t not in topics.values()}
    limbs = {topic: limb_named_in(name) for topic, name in names.items()}
    sides = {t: side_named_in(names[t]) or side_named_in(t) for t in names if limbs[t]}
    open_sides = {sides[topic] for topic in sides if limbs[topic] not in topics}
    side = side or next(filter(None, map(side_named_in, topics.values())), None)
    side = chosen_side(open_sides, side)
    for limb in (limb for limb in LIMBS if limb not in topics):
        named = [topic for topic in sides if limbs[topic] == limb and sides[topic] in (side, None)]
        if len(named) > 1 or (not named and limb in needed):
            raise InputError(
                f"cannot tell the {limb}'s topic among {', '.join(present.values())}; "
                f"name it with --topic {limb}=TOPIC"
            )
        if named:
            topics[limb] = named[0]
            if names[named[0]] != named[0]:
                note(f"took {named[0]} for the {limb}, by its frame_id (--topic)")
    return {limb: topics[limb] for limb in LIMBS if limb in topics}


def _telling_name(topic: str, example: BagMessage) -> str:
    return topic if "#" not in topic and limb_named_in(topic) else frame_of(example.data)
