"""Write a monitor's buffer without ROS."""

from functools import cache

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from nnrep_core.bag.buffer import POLICY_TOPIC, STEPS_TOPIC, VIOLATIONS_TOPIC
from nnrep_core.bag.segments import Topic
from nnrep_core.formats.layouts import layout_text
from nnrep_monitor.buffer import Buffer
from support.shared import ROOT

_POLICY, _STEP, _VIOLATION = (f"nnrep_msgs/msg/{name}" for name in ("Policy", "Step", "Violation"))


@cache
def _store():
    store = get_typestore(Stores.ROS2_JAZZY)
    for kind in (_POLICY, _STEP, _VIOLATION):
        store.register(get_types_from_msg((ROOT / "src" / f"{kind}.msg").read_text(), kind))
    return store


@cache
def _topic(name, kind):
    return Topic(name, kind, _store().generate_msgdef(kind, ros_version=2)[0])


def _entry(topic, kind, message):
    return _topic(topic, kind), bytes(_store().serialize_cdr(message, kind))


def _tick(number, x):
    stamp, y = _store().types["builtin_interfaces/msg/Time"](0, 0), np.zeros(1)
    return _store().types[_STEP](stamp, number, number, 0, 1, 0, np.float64(x), y, y, y)


def policy(layout, spec="", version=1):
    message = _store().types[_POLICY](version, 0, "abc", 0, layout_text(layout), spec)
    return _entry(POLICY_TOPIC, _POLICY, message)


def step(number, x):
    return _entry(STEPS_TOPIC, _STEP, _tick(number, x))


def violation(predicates, x):
    message = _store().types[_VIOLATION](predicates, np.ones(len(predicates)), _tick(0, x))
    return _entry(VIOLATIONS_TOPIC, _VIOLATION, message)


def write_buffer(path, layout, *, walking, violations):
    buffer = Buffer(path, 2**24)
    buffer.set_policy(*policy(layout), same_rules=False)
    for number, x in enumerate(walking, 1):
        buffer.add(*step(number, x))
    for x in violations:
        buffer.add(*violation(["cap"], x))
    buffer.sync()
    buffer.close()
