"""Keep DDS on this computer, unless the operator has said otherwise."""

import ipaddress
import os
import socket
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

from nnrep_core.errors import InputError

SETTING = "NNREP_NETWORK"
PROFILE = Path(__file__).with_name("loopback.xml")
CYCLONE_PROFILE = Path(__file__).with_name("loopback_cyclone.xml")
_FAST_DDS, _CYCLONE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp"), "rmw_cyclonedds_cpp"
_REACH_OUT = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)


def confine(environment: MutableMapping[str, str] = os.environ) -> None:
    """Call before rclpy.init. NNREP_NETWORK=open leaves ROS's own settings as they are."""
    if _is_open(environment):
        return
    middleware = environment.get("RMW_IMPLEMENTATION") or _FAST_DDS[0]
    if middleware not in (*_FAST_DDS, _CYCLONE):
        raise InputError(
            f"nnrep can keep only Fast DDS and Cyclone DDS on loopback, but RMW_IMPLEMENTATION is "
            f"{middleware}; unset it, or confine that middleware yourself and set {SETTING}=open"
        )
    profile = CYCLONE_PROFILE if middleware == _CYCLONE else PROFILE
    try:
        ElementTree.parse(profile)  # Fast DDS would carry on without it, and multicast
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"cannot read {profile}: {error}; install nnrep again") from None
    for name in _REACH_OUT:
        environment.pop(name, None)
    environment.update(
        RMW_IMPLEMENTATION=middleware,
        ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT",  # LOCALHOST listens on every interface
        FASTRTPS_DEFAULT_PROFILES_FILE=str(PROFILE),  # Fast DDS 2
        FASTDDS_DEFAULT_PROFILES_FILE=str(PROFILE),  # Fast DDS 3
        SKIP_DEFAULT_XML_FILE="1",  # a profile in the working directory
        CYCLONEDDS_URI=f"file://{CYCLONE_PROFILE}",
    )


@contextmanager
def only_loopback() -> Iterator[None]:
    """Make a context's first node in here. Raises InputError if DDS then reaches further.

    A middleware that rejects its profile carries on without it, so only the sockets tell.
    """
    before = _sockets()
    yield
    if _is_open(os.environ):
        return
    opened = (number for name, number in _sockets().items() if name not in before)
    if exposed := sorted({address for number in opened if (address := _exposed(number))}):
        raise InputError(
            f"DDS has opened {', '.join(exposed)}, beyond loopback, so it has not taken nnrep's "
            f"profile; install nnrep again, or confine it yourself and set {SETTING}=open"
        )


def _is_open(environment: Mapping[str, str]) -> bool:
    setting = environment.get(SETTING) or "loopback"
    if setting not in ("loopback", "open"):
        raise InputError(f"{SETTING} is '{setting}'; use 'loopback' or 'open'")
    return setting == "open"


def _sockets() -> dict[str, int]:
    """Return this process's descriptors, by the kernel's name for each socket."""
    found = {}
    for number in os.listdir("/proc/self/fd"):
        with suppress(FileNotFoundError):
            if (name := os.readlink(f"/proc/self/fd/{number}")).startswith("socket:"):
                found[name] = int(number)
    return found


def _exposed(descriptor: int) -> str:
    """Return the socket's address, if another computer could be at its other end."""
    try:
        # With this type, Python leaves the descriptor's own flags alone.
        it = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, fileno=descriptor)
    except OSError:  # closed since
        return ""
    try:
        if it.family not in (socket.AF_INET, socket.AF_INET6):
            return ""
        host, port = it.getsockname()[:2]
        address = ipaddress.ip_address(host)
        # One without a port has never sent, and cannot receive. Fast DDS leaks a few such when it
        # asks for the computer's MAC addresses.
        if address.is_loopback or not port:
            return ""
        if address.is_unspecified and os.environ.get("RMW_IMPLEMENTATION") == _CYCLONE:
            # No setting keeps Cyclone from listening on every interface. The kernel can.
            with suppress(OSError):
                device = (socket.SOL_SOCKET, socket.SO_BINDTODEVICE)
                if it.getsockopt(*device, 16).rstrip(b"\0") != b"lo":
                    it.setsockopt(*device, b"lo")
                return ""
        return f"{host}:{port}"
    finally:
        it.detach()
