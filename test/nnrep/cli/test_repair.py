import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest

from nnrep.inputs.networks import load_network
from nnrep_core.boxes import Boxes
from support.command_line import SUM

_REPAIR = "repair net.onnx --spec spec.yaml --samples mixed.npz --out out.onnx --json"
_QUICK = f"{_REPAIR} --no-report"


def _outputs(path, x):
    return onnxruntime.InferenceSession(path).run(None, {"x": np.float32(x)})[0]


def _regions(path):
    regions = json.loads(Path(path).read_text())["regions"]
    return Boxes(*(np.array([region[side] for region in regions]) for side in ("lower", "upper")))


def test_repair_writes_a_safe_network_a_valid_certificate_and_a_report(nnrep):
    run = nnrep(_REPAIR)
    assert (run.status, run.json["status"]) == (0, "repaired")
    assert 0 <= run.json["lower_bound"] <= run.json["objective"]
    assert run.json["solve_seconds"] > 0
    assert _outputs("out.onnx", np.load("mixed.npz")["x"]).max() <= 3
    assert nnrep(f"check {run.json['certificate']} out.onnx --spec spec.yaml").status == 0
    assert "Written to out.onnx" in Path(run.json["report"]).read_text()


def test_options_reach_the_repair(nnrep):
    run = nnrep(f"{_QUICK} --layer 1 --nodes 1 --margin 0.5 --loss-weight 0.25")
    repaired, x = load_network("out.onnx"), np.load("mixed.npz")["x"]
    assert np.array_equal(repaired.weights[1], SUM.weights[1])
    assert np.array_equal(repaired.weights[0][0], SUM.weights[0][0])
    assert repaired(x).max() <= 2.5
    delta = np.abs(repaired.parameters() - SUM.parameters()).max()
    loss = ((repaired(x) - SUM(x)) ** 2).sum()
    assert run.json["objective"] == pytest.approx(0.25 * loss + delta)


@pytest.mark.parametrize(
    ("options", "status", "word"),
    [("--max-delta 0.001", 1, "infeasible"), ("--time-limit 0", 3, "unknown")],
)
def test_failed_repair_leaves_no_file(nnrep, options, status, word):
    files = set(Path().iterdir())
    run = nnrep(f"{_REPAIR} {options}")
    assert (run.status, run.json["status"], run.json["certificate"]) == (status, word, None)
    assert set(Path().iterdir()) == files


def test_failed_repair_keeps_an_earlier_output_and_explains_in_a_named_report(nnrep):
    Path("out.onnx").write_text("earlier")
    assert nnrep(f"{_REPAIR} --max-delta 0.001 --report why.html").status == 1
    assert Path("out.onnx").read_text() == "earlier"
    assert "No network was written" in Path("why.html").read_text()


def test_exact_method_prints_nothing_but_the_object(nnrep):
    assert nnrep(f"{_QUICK} --method miqp --solver SCIP").json["status"] == "repaired"


def test_state_dict_holds_the_same_weights(nnrep):
    assert nnrep(f"{_QUICK} --state-dict new/out.safetensors").status == 0
    assert load_network("new/out.safetensors").digest == load_network("out.onnx").digest


def test_radius_for_each_signal_is_in_physical_units(nnrep):
    run = nnrep(f"{_QUICK} --layout layout.yaml --radius a=2,b=0.1")
    regions, x = _regions(run.json["certificate"]), np.load("mixed.npz")["x"]
    assert regions.contains(np.vstack([x + [0.2, 0.1], x - [0.2, 0.1]])).all()
    assert _outputs("out.onnx", x + [0.2, 0.1]).max() <= 3


def test_vnnlib_repair_makes_the_property_hold(nnrep):
    assert nnrep("repair net.onnx --vnnlib fails.vnnlib --out out.onnx").status == 0
    assert nnrep("verify out.onnx --vnnlib fails.vnnlib").status == 0
    assert Path("out.report.html").exists()


def test_regions_of_an_earlier_certificate_are_kept(nnrep):
    Path("far.csv").write_text("-2,-2\n")
    nnrep("verify net.onnx --spec spec.yaml --samples far.csv --radius 1 --certificate old.json")
    run = nnrep(f"{_QUICK} --keep old.json")
    assert _regions(run.json["certificate"]).holds(np.array([-2.9, -1.1]))


def test_everywhere_needs_no_samples_and_proves_the_input_limit(nnrep):
    subject = "net.onnx --spec spec.yaml --everywhere --input-limit 50"
    run = nnrep(f"repair {subject} --out out.onnx --json --no-report")
    assert (run.status, run.json["method"], run.json["shape"]) == (0, "everywhere", "grow")
    assert run.json["trial"]["passed"] and run.json["trial"]["coverage"] == 1
    assert _regions(run.json["certificate"]).upper.tolist() == [[50, 50]]
    assert _outputs("out.onnx", np.random.default_rng(0).uniform(-50, 50, (999, 2))).max() <= 3
    assert nnrep(f"verify {subject}").status == 1
    assert nnrep(f"verify {subject.replace('net.', 'out.')}").status == 0


@pytest.mark.parametrize(
    "options",
    ["--shape grow", "--input-limit 5", "--everywhere --max-delta 1", "--layer all --nodes 0"],
)
def test_options_that_do_not_go_together_are_bad_input(nnrep, options):
    assert nnrep(f"{_QUICK} {options}").status == 2
