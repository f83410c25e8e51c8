"""Quality of service for each kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Best effort accepts both kinds of publisher. The depth holds a burst at 1,000 Hz.
SENSOR = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
# A display that falls behind must skip ahead, and not show the past as the present.
DISPLAY = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
# Keep-last never blocks the publisher, whatever becomes of a subscriber.
STREAM = QoSProfile(depth=2000, reliability=ReliabilityPolicy.RELIABLE)
COMMANDS = QoSProfile(depth=100, reliability=ReliabilityPolicy.RELIABLE)
LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
