import json
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

from nnrep import load_certificate
from nnrep_core.formats.networks import write_network
from nnrep_core.network import Network
from support.command_line import PROPERTY, SUM
from support.tiny_repairs import random_network

_VERIFY = "verify net.onnx --spec spec.yaml --samples safe.npz --json"


@pytest.mark.parametrize("options", ["", "--arithmetic float32", "--method milp"])
def test_verdict_turns_at_the_true_radius(nnrep, options):
    safe, unsafe = (nnrep(f"{_VERIFY} --radius {radius} {options}") for radius in (0.49, 0.51))
    assert (safe.status, safe.json["verdict"], safe.json["counterexample"]) == (0, "safe", None)
    assert (unsafe.status, unsafe.json["verdict"], unsafe.json["violated"]) == (
        1,
        "unsafe",
        ["cap"],
    )
    assert np.abs(np.array(unsafe.json["counterexample"]) - 1).max() <= 0.51 + 1e-12
    assert SUM(unsafe.json["counterexample"]) > 3


def test_radius_for_each_signal_is_divided_by_its_std(nnrep):
    assert nnrep(f"{_VERIFY} --layout layout.yaml --radius a=9.9").status == 0
    assert nnrep(f"{_VERIFY} --layout layout.yaml --radius A=9.9,b=0.02").status == 1


def test_no_time_means_unknown(nnrep):
    run = nnrep(f"{_VERIFY} --radius 0.1 --time-limit 0")
    assert (run.status, run.json["verdict"]) == (3, "unknown")


def test_vnnlib_describes_the_violation(nnrep):
    assert nnrep("verify net.onnx --vnnlib holds.vnnlib").out.startswith("safe")
    run = nnrep("verify net.onnx --vnnlib fails.vnnlib --certificate proof.json")
    assert (run.status, run.out.split(":")[0]) == (1, "unsafe")
    assert not Path("proof.json").exists()


def _robustness(centres, radii, labels, classes):
    """Write that in one of the balls, some other class scores as high as its own."""
    names = [f"X_{i}" for i in range(centres.shape[1])] + [f"Y_{j}" for j in range(classes)]
    balls = []
    for centre, radius, label in zip(centres, radii, labels, strict=True):
        bounds = [f"(<= {x - radius} X_{i} {x + radius})" for i, x in enumerate(centre)]
        rivals = [f"(>= Y_{j} Y_{label})" for j in range(classes) if j != label]
        balls.append(f"(and {' '.join(bounds)} (or {' '.join(rivals)}))")
    declared = "".join(f"(declare-const {name} Real)" for name in names)
    Path("robust.vnnlib").write_text(f"{declared}(assert (or {' '.join(balls)}))")


def test_each_box_of_an_image_property_keeps_its_own_class(nnrep):
    network = random_network([784, 32, 32, 4], 0)
    write_network(network, "image.onnx")
    images = np.random.default_rng(0).normal(size=(20, 784))
    labels, firsts = np.unique(network(images).argmax(axis=1), return_index=True)
    centres, labels = images[firsts[:2]], labels[:2]

    _robustness(centres, [1e-4, 1e-4], labels, 4)
    assert nnrep("verify image.onnx --vnnlib robust.vnnlib --certificate proof.json").status == 0
    assert nnrep("check proof.json image.onnx --vnnlib robust.vnnlib").status == 0

    _robustness(centres, [1e-4, 0.2], labels, 4)
    x = nnrep("verify image.onnx --vnnlib robust.vnnlib --json").json["counterexample"]
    assert np.abs(x - centres[1]).max() <= 0.2 + 1e-12
    assert network(x).argmax() != labels[1]


@pytest.mark.parametrize("arithmetic", ["float64", "float32"])
def test_an_output_that_is_minus_a_relu_is_never_above_zero(nnrep, arithmetic):
    write_network(Network([[[0.3, -0.7]], [[-1]]], [[0.1], [0]]), "minus.onnx")
    for relation, status in ((">=", 1), (">", 0)):
        Path("p.vnnlib").write_text(PROPERTY.format(top=1).replace(">= Y_0 3", f"{relation} Y_0 0"))
        run = nnrep(
            f"verify minus.onnx --vnnlib p.vnnlib --arithmetic {arithmetic} --certificate c"
        )
        assert run.status == status
    assert nnrep("check c minus.onnx --vnnlib p.vnnlib").status == 0


def test_everywhere_reaches_as_far_as_the_input_limit(nnrep):
    line = "verify net.onnx --spec spec.yaml --everywhere --json"
    assert 50 < np.max(nnrep(line).json["counterexample"]) <= 100
    assert nnrep(f"{line} --input-limit 1.51").json["verdict"] == "unsafe"
    assert nnrep(f"{line} --input-limit 1.49 --certificate c").json["left_out"] == []
    (region,) = json.loads(Path("c").read_text())["regions"]
    assert region["lower"] + region["upper"] == pytest.approx([-1.49, -1.49, 1.49, 1.49])
    assert nnrep("check c net.onnx --spec spec.yaml").status == 0


@pytest.mark.parametrize(("activation", "arithmetic"), [("relu", "float64"), ("elu", "float32")])
def test_limits_that_were_built_in_are_proved_from_the_file_alone(nnrep, activation, arithmetic):
    plain = random_network([6, 16, 16, 2], 0)
    write_network(Network(plain.weights, plain.biases, [activation] * 2 + ["none"]), "raw.onnx")
    Path("spec.yaml").write_text(
        "predicates:\n  range: abs(y[0]) <= 1 and abs(y[1]) <= 2\n  rate: abs(y[0] - x[0]) <= 0.2\n"
    )
    line = f"--spec spec.yaml --everywhere --arithmetic {arithmetic} --time-limit 60 --json"
    assert nnrep(f"verify raw.onnx {line}").json["verdict"] == "unsafe"
    repair = "repair raw.onnx --spec spec.yaml --everywhere --shape grow --out built.onnx"
    assert nnrep(repair).status == 0
    found = nnrep(f"verify built.onnx {line} --certificate c").json
    assert found["verdict"] == "safe"
    assert ["conflict where x[0]" in part for part in found["left_out"]] == [True, True]
    regions = load_certificate("c").regions
    assert [regions.lower[:, 0].min(), regions.upper[:, 0].max()] == pytest.approx(
        [-1.2, 1.2], 0.01
    )
    assert nnrep("check c built.onnx --spec spec.yaml").status == 0


def test_a_spec_that_nothing_on_the_envelope_meets_is_broken_everywhere(nnrep):
    Path("spec.yaml").write_text("predicates: {far: 'y[0] <= 0 and x[0] >= 200'}")
    assert nnrep("verify net.onnx --spec spec.yaml --everywhere").status == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vnnlib holds.vnnlib --everywhere", "leave out --everywhere"),
        ("--spec spec.yaml --everywhere --radius 0", "--everywhere brings its own regions"),
        ("--vnnlib holds.vnnlib --input-limit 3", "only --everywhere uses"),
    ],
)
def test_everywhere_goes_with_no_other_regions(nnrep, options, message):
    run = nnrep(f"verify net.onnx {options}")
    assert run.status == 2 and message in run.err


def test_a_proof_about_assumed_relus_says_so_wherever_it_is_shown(nnrep):
    tensors = {"0.weight": SUM.weights[0], "2.weight": SUM.weights[1]}
    save_file(tensors | {"0.bias": SUM.biases[0], "2.bias": SUM.biases[1]}, "net.safetensors")
    line = "verify net.safetensors --vnnlib holds.vnnlib --certificate c"
    assert not nnrep(f"{line} --activation relu --json").json["relu_assumed"]
    assert "assumed" not in nnrep("check c net.onnx --vnnlib holds.vnnlib").out
    assert "ReLU was assumed" in nnrep("check c net.safetensors --vnnlib holds.vnnlib").out
    assert nnrep(f"{line} --json").json["relu_assumed"]
    assert "ReLU was assumed" in nnrep(line).out
    checked = nnrep("check c net.onnx --vnnlib holds.vnnlib --json").json
    assert checked["relu_assumed"] and "ReLU was assumed" in checked["reason"]
    assert nnrep("check c net.safetensors --activation elu --vnnlib holds.vnnlib").status == 1
