"""Read a network from any file that nnrep knows, and write it as ONNX or safetensors.

A model file is data: no reader runs code from it, or needs the framework that wrote it.
"""

import logging
from pathlib import Path

from nnrep_core.errors import InputError
from nnrep_core.formats.atomic import write_atomically
from nnrep_core.formats.files import blaming, read_bytes
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES, Archive
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.state_dict import from_safetensors, to_safetensors
from nnrep_core.network import Network

SUFFIXES = (".onnx", ".safetensors")
_KINDS = (
    "ONNX, safetensors, TorchScript, torch checkpoints, Stable-Baselines3 zips, and Keras "
    "models as .keras, .h5 or SavedModel"
)


def read_network(
    path: str | Path, *, part: str | None = None, activation: str | None = None
) -> Network:
    """`part` chooses one of several networks; `activation` is for files that record none."""
    path, choice = Path(path), Choice(part, activation)
    folder = path.parent if path.name == "saved_model.pb" else path
    data = b"" if folder.is_dir() else read_bytes(path, MAX_NETWORK_BYTES)
    with blaming(path):
        try:
            network = choice.confirmed(_read(path if data else folder, data, choice))
        except InputError:
            raise
        except Exception as error:  # a damaged file can make a parser raise nearly anything
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise InputError(f"not a whole model file ({cause}); save or copy it again") from None
    if network.relu_assumed:
        logging.getLogger(__name__).warning(
            "a state dict does not record activations, so ReLU is assumed between all layers; "
            "name them with --activation, since results for any other would be wrong"
        )
    return network


def _read(path: Path, data: bytes, choice: Choice) -> Network:
    """Each reader is imported when it is needed, as some libraries are slow to load."""
    if not data:
        from nnrep_core.formats.networks.keras_files import from_saved_model

        return from_saved_model(path, choice)
    if path.suffix.lower() == ".onnx":
        from nnrep_core.formats.networks.onnx_import import from_onnx

        return from_onnx(data, path.parent, choice)
    if path.suffix.lower() == ".safetensors":
        return from_safetensors(data, choice)
    if data.startswith(b"\x89HDF"):
        from nnrep_core.formats.networks.keras_files import from_h5

        return from_h5(data, choice)
    if not data.startswith((b"PK", b"\x80")):
        raise InputError(f"unknown kind of network file; nnrep reads {_KINDS}")
    archive = Archive(data) if data.startswith(b"PK") else None
    if archive and archive.has("model.weights.h5"):
        from nnrep_core.formats.networks.keras_files import from_keras_zip

        return from_keras_zip(archive, choice)
    if archive and (archive.has("policy.pth") or archive.has("parameter_list")):
        from nnrep_core.formats.networks.stable_baselines import from_stable_baselines

        return from_stable_baselines(archive, choice)
    if archive and archive.has("constants.pkl"):
        from nnrep_core.formats.networks.torchscript import from_torchscript

        return from_torchscript(archive, choice)
    from nnrep_core.formats.networks.checkpoints import from_checkpoint
    from nnrep_core.formats.networks.torch_pickle import load_saved

    return from_checkpoint(load_saved(data), choice)


def write_network(network: Network, path: str | Path) -> None:
    """Write atomically. Reading the file back gives the same digest."""
    write_atomically(path, network_bytes(network, path))


def network_bytes(network: Network, path: str | Path) -> bytes:
    """Return the content of a file of that name."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: cannot write a network as '{suffix}'; use .onnx or .safetensors")
    if suffix == ".safetensors":
        return to_safetensors(network)
    from nnrep_core.formats.networks.onnx_export import to_onnx

    return to_onnx(network)
