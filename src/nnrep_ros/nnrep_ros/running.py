"""Start ROS, run a node until a signal ends it, and leave nothing behind."""

import inspect
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from nnrep_core.errors import InputError
from nnrep_ros.confinement import confine, only_loopback

BAD_INPUT = 2


def start_ros(arguments: list[str] | None = None, context: Any = None) -> None:
    """Signals stay with Python: rclpy's own handlers end the context under running callbacks."""
    _require_jazzy()
    confine()
    try:
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from None


def _require_jazzy() -> None:
    """Judge the rclpy that was imported, since another install may be sourced beside it."""
    if "autostart" not in inspect.signature(Node.create_timer).parameters or not hasattr(
        Subscription, "get_publisher_count"
    ):
        found = os.environ.get("ROS_DISTRO", "").capitalize() or "an older one"
        raise InputError(
            f"nnrep needs ROS 2 Jazzy or newer, not Humble or Iron, and this is {found}; source "
            "a Jazzy install, or source none and install the extra: pip install 'nnrep[ros]'"
        )


def quick_executor() -> Any:
    """Return the single-threaded executor of least latency that this rclpy has."""
    try:
        from rclpy.experimental.events_executor import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def run_node(create: Callable[[], Any], executor: Callable[[], Any] = quick_executor) -> int:
    """Spin the node that `create` returns, then call its `close`. Returns the exit status."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    try:
        start_ros()
        with only_loopback():
            node = create()
    except InputError as error:
        print(f"nnrep: error: {error}", file=sys.stderr)
        _leave(BAD_INPUT)
    spinner = executor()
    spinner.add_node(node)
    try:
        while not stop.is_set():
            spinner.spin_once(0.1)  # the events executor's spin() ignores signals
    finally:
        node.close()
    rclpy.shutdown()
    _leave(0)


def _leave(status: int) -> NoReturn:
    # Tearing down the interpreter can crash in DDS threads that still call back into it.
    sys.stderr.flush()
    os._exit(status)
