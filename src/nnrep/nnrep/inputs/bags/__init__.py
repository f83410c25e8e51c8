"""The messages of any ROS bag, read and written with no ROS installed."""

from nnrep.inputs.bags.files import bag_files
from nnrep.inputs.bags.imu_topics import read_imu_messages, topics_by_limb
from nnrep.inputs.bags.messages import BagMessage, ImuMessage, read_messages, topic_named
from nnrep.inputs.bags.writing import write_imu_bag

__all__ = [
    "BagMessage",
    "ImuMessage",
    "bag_files",
    "read_imu_messages",
    "read_messages",
    "topic_named",
    "topics_by_limb",
    "write_imu_bag",
]
