"""The two shapes of a repair: the limits take over some of the network's nodes, or get new ones."""

from collections.abc import Sequence

import numpy as np

from nnrep_core.activations import NONE, RELU
from nnrep_core.arrays import Floats
from nnrep_core.bans import Bans
from nnrep_core.network import Network
from nnrep_repair.everywhere.circuit import SHARP, Circuit
from nnrep_repair.everywhere.limits import Slope, clamp, deep_clamp, floor_and_ceiling

Slopes = Sequence[list[Slope]]  # of each output


class Cannot(Exception):
    """This shape cannot hold the spec; the message names the predicate and the cause."""


class Grown:
    """The original as it is, then new ReLU layers, with new nodes that carry inputs to them."""

    room_factors = (1.1, 1.1), (2.5, 2.5)  # floor and ceiling, times the rounding that is expected

    def __init__(self, original: Network, bans: Bans) -> None:
        self._bans, self.trained = bans, original
        if original.activations[-1] != NONE:
            self.trained = Network(
                [*original.weights, np.eye(original.output_size)],
                [*original.biases, np.zeros(original.output_size)],
                [*original.activations, NONE],
                relu_assumed=original.relu_assumed,
            )

    def circuit(self, slopes: Slopes, rooms: Floats) -> Circuit:
        circuit = Circuit(self._bans, self.trained.activations[:-1], RELU)
        for output, (own, room) in enumerate(zip(slopes, rooms, strict=True)):
            value = circuit.value(self._bans.inputs + output)
            circuit.outputs += [deep_clamp(circuit, value, *floor_and_ceiling(circuit, own, room))]
        return circuit

    def network(self, circuit: Circuit) -> Network:
        return circuit.network(self.trained)


class Kept:
    """The last hidden layer becomes the clamp, and the layers before it learn to do without it.

    With `layer`, no other may change.
    """

    room_factors = (1.1, 0.45), (1.1, 1.1), (2.5, 2.5)  # only at the floor do two gates cancel

    def __init__(self, original: Network, bans: Bans, layer: int | None) -> None:
        self._original, self._bans, self._frozen = original, bans, layer is not None
        self._depth, self.trained = original.layer_count - 1, original
        if not self._depth:
            raise Cannot("the limits need a hidden layer, and the network has none")
        if layer not in (None, self._depth):
            raise Cannot(
                f"layer {layer} alone cannot bound the output for every input; "
                f"only the last hidden layer, {self._depth}, can"
            )
        last, output = original.activations[-2:]
        if last.name not in SHARP or output != NONE:
            culprit = last if output == NONE else f"an output through {output}"
            raise Cannot(f"the limits need sharp corners, and {culprit} cannot make them")
        if self._frozen and (last != RELU or original.output_size > 1):
            raise Cannot("one layer alone can hold the limits only of one output, and with ReLU")

    def circuit(self, slopes: Slopes, rooms: Floats) -> Circuit:
        *hidden, last, _ = self._original.activations
        circuit = Circuit(self._bans, hidden, last)
        for output, (own, room) in enumerate(zip(slopes, rooms, strict=True)):
            value = circuit.value(self._bans.inputs + output)
            circuit.outputs += [clamp(circuit, value, *floor_and_ceiling(circuit, own, room))]
            self._require_fits(circuit, output)
        return circuit

    def _subject(self, output: int) -> str:
        bans = self._bans.of_output[output]
        names = " and ".join(dict.fromkeys(name for ban in bans for name in ban.names))
        return f"holding {names}" if names else f"passing output {output} on"

    def _require_fits(self, circuit: Circuit, output: int) -> None:
        subject, taken = self._subject(output), [len(held) for held in circuit.layers()]
        if self._frozen and any(taken[: self._depth - 1]):
            raise Cannot(f"{subject} needs inputs that the layers before {self._depth} blur")
        if len(taken) > self._depth:
            raise Cannot(f"{subject} needs {len(taken)} hidden layers, and there are {self._depth}")
        for layer, (count, width) in enumerate(
            zip(taken, self._original.widths[1:], strict=False), 1
        ):
            if (needed := count + (layer < self._depth)) > width:
                raise Cannot(f"{subject} needs {needed} nodes in layer {layer}, which has {width}")

    def network(self, circuit: Circuit) -> Network:
        """Fill the last hidden layer up with idle nodes, in front of the gates."""
        built, original = circuit.network(self.trained), self._original
        idle = original.widths[-2] - built.widths[-2]
        weights = np.pad(built.weights[-2], [(idle, 0), (0, 0)])
        biases = np.pad(built.biases[-2], (idle, 0), constant_values=-1)
        return Network(
            [*built.weights[:-2], weights, np.pad(built.weights[-1], [(0, 0), (idle, 0)])],
            [*built.biases[:-2], biases, built.biases[-1]],
            original.activations,
            relu_assumed=original.relu_assumed,
        )


def in_one_layer(original: Network, kept: Network) -> Network:
    """Return `kept` with the original's output layer, by moving and scaling its last gates.

    Each gate, and a constant for the bias, takes a node whose output weight has the right sign.
    """
    gates = np.column_stack([kept.weights64[-2], kept.biases64[-2]])
    constant, free = np.eye(gates.shape[1])[-1], original.weights64[-1][0].copy()
    nodes = np.tile(-constant, (len(gates), 1))
    wanted = [*kept.weights64[-1][0], kept.biases64[-1][0] - original.biases64[-1][0]]
    for gate, weight in zip([*gates, constant], wanted, strict=True):
        if weight:
            node = np.argmax(free * weight)
            if free[node] * weight <= 0:
                raise Cannot("the limits need two output weights of each sign, or all layers")
            nodes[node], free[node] = gate * weight / free[node], 0
    return original.with_layer(original.layer_count - 1, nodes[:, :-1], nodes[:, -1])
