"""Serve the operator's page on this computer: watch the walk, change limits, repair, roll back."""

import argparse
import errno
import os
import socket
from functools import partial
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.ros_session import add_namespace, with_operator
from nnrep.cli.status import Exit
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep.system.client import Operator

_DEFAULT_PORT = 8642
_NICENESS = 10  # it may share a computer with the control loop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_namespace(parser)
    parser.add_argument(
        "--port",
        type=options.port,
        metavar="N",
        help=f"on 127.0.0.1; 0 takes a free one; default: {_DEFAULT_PORT}, if that is free",
    )


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep_ros.names import CONSOLE

    with _listening(arguments.port) as listening:
        os.nice(_NICENESS)
        return with_operator(arguments.namespace, partial(_serve, listening), 5, name=CONSOLE)


def _serve(listening: socket.socket, operator: "Operator") -> Exit:
    from nnrep.console.server import serve

    serve(operator, listening)
    return Exit.YES


def _listening(port: int | None) -> socket.socket:
    from nnrep.console.access import HOST

    try:
        return socket.create_server((HOST, _DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listening(0)
        cause = os.strerror(error.errno or 0)
        raise InputError(f"cannot listen on {HOST}:{port}: {cause}; give another --port") from None
