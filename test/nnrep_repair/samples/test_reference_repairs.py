"""Repairs of the NNRepLayer authors' networks, judged by the reference set's own scorer."""

import csv
import runpy

import numpy as np
import pytest

from nnrep.api import repair
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network, write_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from support.shared import REFERENCE, SHARED, needs_reference

pytestmark = needs_reference


@pytest.mark.parametrize("name", [f"net_{number:02}" for number in range(4, 24, 2)])
def test_the_published_objective_is_matched(name):
    with (REFERENCE / "published.csv").open() as file:
        rows = {(row["family"], row["network"]): row for row in csv.DictReader(file)}
    network = read_network(REFERENCE / f"range/{name}.onnx")
    spec = read_spec(REFERENCE / "range/published_spec.yaml", network)
    with np.load(REFERENCE / f"range/{name}_samples.npz") as stored:
        samples = Samples(stored["x"].astype(float), stored["y"].astype(float).reshape(-1, 1))
    options = RepairOptions(layer=3, margin=0, loss_weight=1 / len(samples))
    result = repair(network, spec, samples, options=options)
    assert result.lower_bound < result.objective <= float(rows["range", name]["objective"])


@pytest.mark.parametrize(
    ("family", "name", "drift", "most"),
    [
        ("range", "net_04", "safe_drift", 0.1),
        ("rate", "net_04", "drift", 0.45),
        ("keep_out", "net_00", "drift", 0.15),
    ],
)
def test_a_few_violations_and_a_reference_repair_unseen_walking(
    family, name, drift, most, tmp_path
):
    folder = REFERENCE / family
    network = read_network(folder / f"{name}.onnx")
    layout = read_layout(folder / "layout.yaml") if family != "keep_out" else None
    spec = read_spec(folder / "spec.yaml", network, layout)
    x = np.load(folder / "train.npz")["x"].astype(float)
    few = Samples(x[~spec.holds(x, network(x))][::20])
    result = repair(network, spec, few, layout=layout, reference=Samples(x))
    write_network(result.network, tmp_path / "repaired.onnx")
    score = runpy.run_path(str(SHARED / "tools/score.py"))["score"]
    figures = score(family, folder / f"{name}.onnx", tmp_path / "repaired.onnx")
    assert figures["efficacy"] >= 98.5
    assert figures["introduced"] <= 0.1
    assert figures[drift] <= most
    if family == "rate":
        assert figures["loop_after"] <= figures["loop_before"] + 0.5
