"""Reading a network is the core's job. Writing one as a torch state dict needs torch."""

import io
from pathlib import Path

from nnrep_core.errors import InputError
from nnrep_core.formats import networks
from nnrep_core.formats.atomic import write_atomically
from nnrep_core.formats.state_dict import to_state_dict
from nnrep_core.network import Network

_TORCH_SUFFIXES = (".pt", ".pth", ".ckpt")
_SUFFIXES = (*networks.SUFFIXES, *_TORCH_SUFFIXES)

load_network = networks.read_network


def require_torch(purpose: str) -> None:
    try:
        import torch  # noqa: F401
    except ImportError:
        raise InputError(f"{purpose} needs torch; run: pip install 'nnrep[torch]'") from None


def needs_torch(path: Path) -> bool:
    """Tell whether a file to write is torch's; raise InputError if nnrep cannot write it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a network's name must end in one of {', '.join(_SUFFIXES)}")
    if path.suffix.lower() not in _TORCH_SUFFIXES:
        return False
    require_torch(str(path))
    return True


def save_network(network: Network, path: str | Path) -> None:
    """Write ONNX, safetensors or a torch state dict, as the suffix says, and atomically."""
    write_atomically(path, network_bytes(network, Path(path)))


def network_bytes(network: Network, path: Path) -> bytes:
    """Return the content of a file of that name."""
    if not needs_torch(path):
        return networks.network_bytes(network, path)
    import torch

    file = io.BytesIO()
    torch.save({name: torch.from_numpy(t) for name, t in to_state_dict(network).items()}, file)
    return file.getvalue()
