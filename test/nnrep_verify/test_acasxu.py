import csv
import json

import numpy as np
import onnxruntime
import pytest

from nnrep.cli import main
from nnrep_core.formats.networks import read_network
from nnrep_verify.verifier import verify
from nnrep_verify.vnnlib import read_vnnlib
from support.shared import ACASXU, needs_acasxu

_QUICK = [("1_1", 1), ("1_2", 2), ("1_5", 2), ("2_1", 2), ("1_1", 3), ("1_7", 3), ("1_9", 4)]
_DISJUNCTIVE = [("1_1", 5), ("1_9", 7), ("2_9", 8)]


@needs_acasxu
@pytest.mark.parametrize(("name", "number"), _QUICK + _DISJUNCTIVE)
def test_the_verdict_is_the_competitions_and_onnxruntime_confirms_it(name, number, capfd):
    network = ACASXU / f"ACASXU_run2a_{name}_batch_2000.onnx"
    claim = ACASXU / f"prop_{number}.vnnlib"
    rows = csv.reader((ACASXU / "verdicts.csv").read_text().splitlines())
    (expected,) = [row[2] for row in rows if row[:2] == [network.name, claim.name]]

    main(["verify", str(network), "--vnnlib", str(claim), "--json"])
    answer = json.loads(capfd.readouterr().out)

    assert answer["verdict"] == expected
    if expected == "unsafe":
        x, session = np.float32(answer["counterexample"]), onnxruntime.InferenceSession(network)
        (y,) = session.run(None, {"input": x.reshape(1, 1, 1, 5)})[0]
        stated = read_vnnlib(claim, inputs=5, outputs=5)
        assert stated.boxes.holds(np.array(answer["counterexample"]))
        assert not stated.spec.holds(x, y)


@needs_acasxu
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_violation_beside_a_plateau_needs_no_lucky_seed(seed):
    network = read_network(ACASXU / "ACASXU_run2a_1_9_batch_2000.onnx")
    stated = read_vnnlib(ACASXU / "prop_7.vnnlib", inputs=5, outputs=5)
    assert verify(
        network, stated.spec, stated.boxes, seed=seed, max_nodes_per_box=2000
    ).unsafe.all()
