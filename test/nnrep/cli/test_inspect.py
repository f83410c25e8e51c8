from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from nnrep import example
from support.lab_files import WEARER, write_table
from support.worn_sensors import LIMBS

_T = WEARER.times()


def _both_legs(path, rows=slice(None)):
    names = [f"{limb}_{side}" for side in "lr" for limb in LIMBS]
    angles = [-np.degrees(WEARER.pitch(limb, _T))[rows] for limb in LIMBS * 2]
    return write_table(path, ",".join(["time", *names]), [_T[rows], *angles])


def test_it_says_what_it_read_and_inferred_and_draws_it(nnrep):
    found = nnrep(f"inspect {_both_legs('walk.csv')} --side left --json").json
    knee = np.degrees(WEARER.pitch("shin", _T) - WEARER.pitch("femur", _T))
    assert found["angles_deg"]["knee"] == pytest.approx([knee.min(), knee.max()], abs=0.01)
    assert (found["rows"], found["dropouts"], found["warnings"]) == (800, 0, [])
    assert found["strides"] in (5, 6) and 1 < found["stride_s"] < 1.3
    assert found["sensors"]["shin"]["form"] == "angle"
    assert any("positive forwards" in note for note in found["inferred"])
    assert imread(found["picture"]).std() > 0.05


def test_a_moment_with_no_stride_is_drawn_too(nnrep):
    run = nnrep(f"inspect {_both_legs('walk.csv', slice(3))} --side right --out moment.svg")
    assert run.status == 0 and "3 rows" in run.out and Path("moment.svg").exists()


def test_one_table_serves_as_samples(nnrep):
    files = f"{example.POLICY} --layout {example.LAYOUT} --spec {example.SPEC}"
    audit = f"audit {files} --samples {_both_legs('walk.csv')}"
    assert "--side" in nnrep(audit).err
    assert nnrep(f"{audit} --side right --json").json["ticks"] == 790
