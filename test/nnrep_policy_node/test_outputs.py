import pytest
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from nnrep_policy_node.outputs import serialised


@pytest.mark.parametrize("command", [[0.25], [-1e-300, 3.0], [float(n) for n in range(12)]])
def test_a_serialised_command_is_the_message_that_rclpy_would_make(command):
    message = deserialize_message(serialised(command), Float64MultiArray)
    assert message == Float64MultiArray(data=command)
