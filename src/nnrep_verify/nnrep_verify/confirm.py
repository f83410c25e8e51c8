"""Turn a suspicious point into a counterexample that a plain forward pass confirms."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.network import Network
from nnrep_core.spec import Spec


@dataclass(frozen=True)
class Confirmer:
    network: Network
    spec: Spec
    arithmetic: str

    def __call__(self, x: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """Return a counterexample at or next to x (inputs,), inside the box, if there is one.

        A float32 point comes first, since any runtime can be given it unchanged.
        """
        x = np.clip(x, lower, upper)
        for point in (_nearest_float32(x, lower, upper), x):
            if not self.spec.holds(point, self.outputs(point)):
                return point
        return None

    def outputs(self, x: Floats) -> Floats:
        """Evaluate the network on x (..., inputs) in the chosen arithmetic."""
        if self.arithmetic == "float64":
            return self.network(x)
        hidden = x.astype(np.float32)
        for weight, bias in zip(self.network.weights, self.network.biases, strict=True):
            output = hidden @ weight.T + bias
            hidden = np.maximum(output, 0)
        return np.asarray(output, dtype=np.float64)


def _nearest_float32(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Round into the box, but keep a coordinate whose interval holds no float32."""
    rounded = x.astype(np.float32)
    rounded = np.where(rounded < lower, np.nextafter(rounded, np.float32(np.inf)), rounded)
    rounded = np.where(rounded > upper, np.nextafter(rounded, np.float32(-np.inf)), rounded)
    return np.where((lower <= rounded) & (rounded <= upper), rounded, x)
