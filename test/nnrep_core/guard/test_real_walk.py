"""The ten published rate networks, under the example's spec, on the real walk."""

import numpy as np

from nnrep import example
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.guard import Guard
from support.shared import REFERENCE, needs_reference


@needs_reference
def test_no_command_breaks_any_predicate():
    folder = REFERENCE / "rate"
    networks = [read_network(path) for path in sorted(folder.glob("net_??.onnx"))]
    layout = read_layout(folder / "layout.yaml")
    guard = Guard(read_spec(example.SPEC, networks[0], layout), 1, layout)
    walk = np.vstack([np.load(folder / f"{part}.npz")["x"] for part in ("train", "test")])
    # Cut into pieces that run side by side, each from rest and a second ahead of its start.
    starts = np.linspace(0, len(walk) - 1120, 20).astype(int)
    windows = walk[np.arange(1120)[:, None] + starts].astype(np.float64)
    femur = windows[..., -5] * layout.signals[0].std + layout.signals[0].mean
    commands = np.zeros((10 + len(windows), len(networks), len(starts)))
    for tick, window in enumerate(windows):
        x = np.tile(window, (len(networks), 1, 1))
        x[..., 4::5] = commands[tick : tick + 10].transpose(1, 2, 0)
        raw = np.vstack([network(rows) for network, rows in zip(networks, x, strict=True)])
        commands[tick + 10] = guard.apply_all(x.reshape(-1, 50), raw).reshape(x.shape[:2])
    assert len(networks) == 10 and np.abs(np.diff(commands, axis=0)).max() <= 2
    assert commands.min() >= -14 and 13 < commands.max() <= 24
    assert commands[10:].max(axis=1)[(femur > 8) & (femur < 22)].max() <= 11
