"""A network and its certificate, to and from nnrep_msgs/Weights."""

import array
import zlib

import numpy as np
from nnrep_msgs.msg import Weights

from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB
from nnrep_core.network import Network

MAX_WEIGHTS_BYTES = 32 * MIB
MAX_EXPANDED_BYTES = 128 * MIB
MAX_LAYERS = 256


def to_weights(network: Network, certificate: bytes) -> Weights:
    return Weights(
        widths=network.widths,
        parameters=array.array("f", network.parameters().tobytes()),
        certificate=array.array("B", zlib.compress(certificate, 1)) if certificate else b"",
        activations=[] if network.is_relu else [*map(str, network.activations)],
        relu_assumed=network.relu_assumed,
    )


def from_weights(message: Weights) -> tuple[Network, bytes]:
    size = 4 * (len(message.widths) + len(message.parameters)) + len(message.certificate)
    if size > MAX_WEIGHTS_BYTES:
        raise InputError(
            f"weights and certificate take {size / MIB:.1f} MiB, but the limit is "
            f"{MAX_WEIGHTS_BYTES // MIB} MiB"
        )
    if max(len(message.widths) - 1, len(message.activations)) > MAX_LAYERS:
        raise InputError(f"the network has more layers than the limit of {MAX_LAYERS}")
    parameters = np.asarray(message.parameters)
    network = Network.from_parameters(message.widths, parameters, message.activations)
    network.relu_assumed = message.relu_assumed and network.is_relu
    return network, _expanded(message.certificate) if message.certificate else b""


def _expanded(data: "array.array[int]") -> bytes:
    expander = zlib.decompressobj()
    try:
        result = expander.decompress(data, MAX_EXPANDED_BYTES + 1)
    except zlib.error:
        raise InputError("the certificate is not compressed with zlib") from None
    if len(result) > MAX_EXPANDED_BYTES:
        raise InputError(
            f"the certificate expands beyond the limit of {MAX_EXPANDED_BYTES // MIB} MiB"
        )
    if not expander.eof:
        raise InputError("the certificate is cut short")
    return result
