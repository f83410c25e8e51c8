"""Load what a command is about: a network, its layout, and a spec or a VNN-LIB property."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli.recording_options import reading
from nnrep_core.errors import InputError

if TYPE_CHECKING:
    from nnrep_core.arrays import Floats
    from nnrep_core.boxes import Boxes
    from nnrep_core.layout import Layout
    from nnrep_core.network import Network
    from nnrep_core.samples import Samples
    from nnrep_core.spec import Spec


@dataclass(frozen=True)
class Subject:
    """`regions` are those of a VNN-LIB property."""

    network: "Network"
    layout: "Layout | None"
    spec: "Spec"
    regions: "Boxes | None" = None

    def samples(self, path: Path, arguments: argparse.Namespace) -> "Samples":
        from nnrep.inputs.samples import read_samples

        return read_samples(
            path, self.network, self.layout, spec=self.spec, reading=reading(arguments)
        )

    def radius(self, given: float | dict[str, float]) -> "float | Floats":
        from nnrep.inputs.radius import signal_radius

        return signal_radius(given, self.layout) if isinstance(given, dict) else given


def named_network(arguments: argparse.Namespace) -> "Network":
    """Read the file named by the options of `options.add_network`."""
    from nnrep_core.formats.networks import read_network

    return read_network(arguments.network, part=arguments.part, activation=arguments.activation)


def load_subject(arguments: argparse.Namespace) -> Subject:
    """Read the files named by the options of `options.add_policy`."""
    from nnrep_core.formats.files import blaming
    from nnrep_core.formats.layouts import read_layout
    from nnrep_core.formats.specs import read_spec

    network, layout = named_network(arguments), None
    if arguments.layout is not None:
        layout = read_layout(arguments.layout)
        with blaming(arguments.layout):
            layout.require_fits(network)
    if arguments.spec is not None:
        return Subject(network, layout, read_spec(arguments.spec, network, layout))
    from nnrep_verify.vnnlib import read_vnnlib

    found = read_vnnlib(arguments.vnnlib, inputs=network.input_size, outputs=network.output_size)
    return Subject(network, layout, found.spec, found.boxes)


def require_given(arguments: argparse.Namespace, *names: str) -> None:
    """Require options that go with --spec."""
    missing = [f"--{name}" for name in names if getattr(arguments, name) is None]
    if arguments.spec is not None and missing:
        raise InputError(f"--spec also needs {' and '.join(missing)}")
