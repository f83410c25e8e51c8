"""Audit, repair and check published policies, and walk the repaired Go1 with no guard.

The Go1 has its own limits and walk. The others get inputs drawn from N(0, 0.5²), and on each output
a range that cuts a tenth off either end of its span. Drift is from the guarded original, on other
such inputs, in percent of that span.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bench.command import run
from bench.reference import POLICIES, require, tool
from bench.table import print_table
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import predicates_text, read_spec
from nnrep_core.guard import Guard

FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "nnreplayer_keras": ("", {}),
    "sb3_pendulum": ("Pendulum-v1.zip", {}),
    "upkie": ("params.zip", {}),
    "myoassist": ("model_19939328.zip", {"part": "exo_policy_net", "activation": "tanh,tanh"}),
    "berkeley_lite": ("policy_biped_50hz.onnx", {}),
    "booster_t1": ("T1.pt", {}),
    "go1": ("go1_policy.onnx", {}),
}
_COLUMNS = ["policy", "violating %", "after", "shape", "drift %", "check", "repair s", "peak MB"]
_GO1 = ("ticks", "speed_error", "largest_action", "largest_step")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.policies", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three policies, and one seed")
    quick = parser.parse_args().quick
    require(POLICIES)
    with tempfile.TemporaryDirectory() as scratch:
        rows = (_row(name, Path(scratch)) for name in list(FILES)[:: 3 if quick else 1])
        print_table("Published policies, proved everywhere", _COLUMNS, rows)
        go1, walks = tool("go1"), []
        for seed in range(1 if quick else 5):
            paths = POLICIES / "go1" / FILES["go1"][0], Path(scratch, "go1.onnx")
            before, after = (go1.score(*go1.walk(path, seed)) for path in paths)
            ratio = after["speed_error"] / before["speed_error"]
            walks.append([str(seed), *(f"{after[key]:.6g}" for key in _GO1), f"{ratio:.3f}"])
    print_table("The repaired Go1, unguarded", ["seed", *_GO1, "over the original's error"], walks)


def _row(name: str, scratch: Path) -> list[str]:
    file, choice = FILES[name]
    path, out = POLICIES / name / file, scratch / f"{name}.onnx"
    network = read_network(path, **choice)
    rules = {"spec": scratch / "spec.yaml"}
    x, unseen = np.random.default_rng(0).normal(0, 0.5, (2, 4000, network.input_size))
    if name == "go1":
        rules = {key: path.with_name(f"{key}.yaml") for key in ("spec", "layout")}
        samples = path.with_name("walk.npz")
    else:
        ends = np.percentile(network(x), [0, 100], axis=0).T
        ends += np.diff(ends) * [0.1, -0.1]
        ranges = {
            f"y{j}": f"{low:.4f} <= y[{j}] <= {high:.4f}" for j, (low, high) in enumerate(ends)
        }
        rules["spec"].write_text(predicates_text(ranges))
        np.savez(samples := scratch / "x.npz", x=x)
    before = run("audit", path, samples=samples, **rules, **choice)[0]
    answer, cost = run("repair", path, samples=samples, everywhere=True, out=out, **rules, **choice)
    if answer["status"] != "repaired":
        return [name, answer["reason"]]
    after = run("audit", out, samples=samples, **rules)[0]
    check = run("check", Path(answer["certificate"]), out, **rules)[0]
    drift = "–"
    if name != "go1":
        guard = Guard(read_spec(rules["spec"], network), network.output_size)
        wanted = guard.apply_all(unseen, network(unseen))
        change = np.abs(read_network(out)(unseen) - wanted) / np.ptp(network(x), axis=0)
        drift = f"{100 * change.mean():.2f}"
    shares = [f"{100 * audit['violation_rate']:.0f}" for audit in (before, after)]
    costs = [f"{cost['wall_s']:.1f}", f"{cost['peak_mb']:.0f}"]
    return [name, *shares, answer["shape"], drift, check["status"], *costs]


if __name__ == "__main__":
    main()
