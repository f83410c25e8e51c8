import pytest
from rclpy.subscription import Subscription

from nnrep_core.errors import InputError
from nnrep_ros.running import start_ros


def test_an_rclpy_as_old_as_humble_is_refused_by_name(monkeypatch):
    monkeypatch.delattr(Subscription, "get_publisher_count")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    with pytest.raises(InputError, match="needs ROS 2 Jazzy or newer.*this is Humble"):
        start_ros([])
