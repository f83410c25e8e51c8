"""The radius that `verify` proves on published ELU, tanh and SiLU policies, beside auto_LiRPA's.

The claim is that in a ball around a centre, no output moves by more than a quarter of the outputs'
standard deviation over such centres. Centres are drawn from N(0, 0.5²), or for the Go1 from its
walk. The same bisection finds each tool's largest radius to 1%. `verify` has one core and half a
second for each try, and has then also had its proof checked. The table gives geometric means over
the centres, and the least ratio at any one. The peer's column needs auto_LiRPA to be importable.
"""

import math
import re
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from bench.policies import FILES
from bench.reference import POLICIES
from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import compile_spec
from nnrep_core.network import Network
from nnrep_verify.verifier import verify

_TRY_S = 0.5
_SMALLEST, _LARGEST, _HALVINGS = 1e-4, 3.0, 10

Prover = Callable[[Floats, float, float], bool]  # of a centre, the outputs' room and a radius


def _proves(network: Network, centre: Floats, room: float, radius: float) -> bool:
    near = [
        f"{y - room!r} <= y[{j}] <= {y + room!r}" for j, y in enumerate(network(centre).tolist())
    ]
    spec, ball = compile_spec({"near": " and ".join(near)}, network), Boxes.around([centre], radius)
    return bool(verify(network, spec, ball, deadline=Deadline.after(_TRY_S), workers=1).safe.all())


def _largest(proves: Callable[[float], bool]) -> float:
    low, high = _SMALLEST, _LARGEST
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if proves(middle) else (low, middle)
    return low


def _centres(name: str, network: Network) -> Floats:
    random = np.random.default_rng(0)
    if name == "go1":
        return np.asarray(random.permutation(np.load(POLICIES / name / "walk.npz")["x"]), float)
    return random.normal(0, 0.5, (1000, network.input_size))


def compare(match: str, centres: int, *, alpha: bool) -> None:
    tools: dict[str, Callable[[Network], Prover]] = {"nnrep": lambda n: partial(_proves, n)}
    if find_spec("auto_LiRPA"):
        from bench.verifier import peer

        for method in ["CROWN"] + ["alpha-CROWN"] * alpha:
            tools[method] = partial(peer.prover, method=method)
        print(f"The peer is auto_LiRPA {peer.VERSION}\n")
    heads = [f"{tool} {what}" for tool in tools for what in ("radius", "s a try")]
    heads += ["least ratio"] * (len(tools) > 1)
    print("| policy | widths | activations |", " | ".join(heads), "|")
    print("|---|---|---|" + "--:|" * len(heads))
    for name, (file, choice) in FILES.items():
        network = read_network(POLICIES / name / file, **choice)
        if not re.search(match, name) or network.activations[0].name == "relu":
            continue
        x = _centres(name, network)
        room, radii, cells = float(network(x).std(axis=0).mean() / 4), [], []
        for tool in tools.values():
            proves, started = tool(network), time.process_time()
            radii.append([_largest(partial(proves, centre, room)) for centre in x[:centres]])
            each_s = (time.process_time() - started) / (centres * _HALVINGS)
            cells += [f"{np.exp(np.log(radii[-1]).mean()):.3g}", f"{each_s:.2f}"]
        if len(radii) > 1:
            cells.append(f"{(radii[0] / np.max(radii[1:], axis=0)).min():.2f}")
        kinds = ", ".join(dict.fromkeys(a.name for a in network.activations if a.name != "none"))
        row = [name, "-".join(map(str, network.widths)), kinds, *cells]
        print("|", " | ".join(row), "|", flush=True)
