import numpy as np
import pytest

from nnrep.demonstration import demonstration
from nnrep.inputs.bags import write_imu_bag
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep_core.formats.layouts import read_layout
from support.lab_files import warnings_in
from support.shared import REFERENCE, SHARED, needs_reference

_RECORDINGS = SHARED / "recordings"
_SERIALS = {"femur": "00B4227C", "shin": "00B4227D", "foot": "00B421EF"}


@needs_reference
def test_the_reference_walk_as_a_bag_gives_the_authors_windows(tmp_path, caplog):
    write_imu_bag(read_recording([REFERENCE / "walking"])[:2000], tmp_path / "bag")
    layout, train = read_layout(REFERENCE / "rate/layout.yaml"), REFERENCE / "rate/train.npz"
    shown = demonstration(read_recording([tmp_path / "bag"]), layout)
    # The layout's means and stds differ slightly from those that train.npz was made with.
    np.testing.assert_allclose(shown.x, np.load(train)["x"][:1990], atol=5e-4)
    np.testing.assert_allclose(shown.measured[:, 0], np.load(train)["measured"][:1990], atol=1e-4)
    assert not warnings_in(caplog)


@pytest.mark.skipif(not _RECORDINGS.is_dir(), reason="the recordings are absent; set NNREP_SHARED")
@pytest.mark.parametrize(
    ("name", "reading", "seconds", "warnings"),
    [
        ("nonan/healthy_middle.csv", Reading(side="left"), 50, 0),
        ("nonan/healthy_middle.csv", Reading(side="right"), 50, 0),
        ("opensense", Reading(files=_SERIALS, auto_mount=True), 24.7, 0),
        ("opensense/walk_right.sto", Reading(auto_mount=True), 15, 1),  # the zero is a guess
    ],
)
def test_other_labs_files_give_a_knee(caplog, name, reading, seconds, warnings):
    recording = read_recording([_RECORDINGS / name], reading)
    knee = np.degrees(recording.limb("shin") - recording.limb("femur"))[:, 0]
    assert recording.duration_s == pytest.approx(seconds, abs=0.1)
    assert -10 < knee.min() < 8 and 50 < knee.max() < 80
    assert len(warnings_in(caplog).splitlines()) == warnings
