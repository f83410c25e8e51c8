"""Message types: ROS's standard ones, and any other from the definition that its bag holds."""

import functools
from typing import TYPE_CHECKING

from nnrep.inputs.imu_type import typestore
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore


def ros2_name(kind: str) -> str:
    """Turn sensor_msgs/Imu into sensor_msgs/msg/Imu."""
    return kind.replace("/", "/msg/") if kind.count("/") == 1 else kind


@functools.cache
def typestore_for(kind: str, definition: str) -> "Typestore":
    from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

    if kind in typestore().types:
        return typestore()
    remedy = "record it with ROS 2 Jazzy or later, or publish it as a standard type"
    if not definition:
        raise InputError(f"the bag does not define the type {kind}; {remedy}")
    store = get_typestore(Stores.ROS2_JAZZY)
    try:
        defined = get_types_from_msg(definition, kind)
        store.register({name: found for name, found in defined.items() if name not in store.types})
    except TypesysError:
        raise InputError(f"cannot read the bag's definition of {kind}; {remedy}") from None
    return store
