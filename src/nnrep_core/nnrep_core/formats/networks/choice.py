"""What a user must add where a file is silent: which of its networks, and which activations."""

from collections.abc import Mapping
from dataclasses import dataclass

from nnrep_core.activations import NONE, Activation
from nnrep_core.errors import InputError
from nnrep_core.network import Network


@dataclass(frozen=True)
class Choice:
    """`activation` is HIDDEN, or HIDDEN,OUTPUT, or one name for each layer."""

    part: str | None = None
    activation: str | None = None

    def activations(self, layers: int) -> list[Activation] | None:
        if self.activation is None:
            return None
        named = [Activation.parse(text) for text in self.activation.split(",")]
        if len(named) <= 2:
            return [*named[:1] * (layers - 1), *(named[1:] or [NONE])]
        if len(named) != layers:
            raise InputError(
                f"--activation names {len(named)} activations, but the network has {layers} "
                "layers; give HIDDEN, or HIDDEN,OUTPUT, or one for each layer"
            )
        return named

    def confirmed(self, network: Network) -> Network:
        """Refuse activations that contradict what the file records."""
        if self.activation is None:
            return network
        named = {Activation.parse(text) for text in self.activation.split(",")}
        if network.layer_count > 1 and not named <= {*network.activations, NONE}:
            raise InputError(
                f"the file records the activations {','.join(map(str, network.activations))}, "
                f"not {self.activation}; leave out --activation"
            )
        return Network(network.weights, network.biases, network.activations)

    def one_of(self, parts: Mapping[str, str], what: str) -> str:
        """Return the name of the chosen part. `parts` describes each."""
        if self.part is None and len(parts) == 1:
            return next(iter(parts))
        if self.part is not None and self.part in parts:
            return self.part
        raise self.undecided(parts, what)

    def undecided(self, parts: Mapping[str, str], what: str) -> InputError:
        listed = ", ".join(f"{name} ({text})" if text else name for name, text in parts.items())
        start = "choose one" if self.part is None else f"none is '{self.part}', so choose another"
        return InputError(f"the file's {what} are {listed[:2000]}; {start} with --part")
