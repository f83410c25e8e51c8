"""The outside data: its networks, and its own scorers."""

import csv
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numpy as np

from nnrep.inputs.certificates import read_certificate
from nnrep_core.arrays import Floats
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.spec import Spec

SHARED = Path(os.environ.get("NNREP_SHARED", Path(__file__).resolve().parents[2] / "shared"))
REFERENCE, POLICIES, ACASXU = SHARED / "reference", SHARED / "policies", SHARED / "acasxu"
_OTHER_WALKER = SHARED / "recordings/nonan/healthy_middle.csv"

Figures = dict[str, float]


@dataclass(frozen=True)
class Instance:
    """One faulty network. Its test windows are read by the scorer alone."""

    family: str
    name: str

    @property
    def folder(self) -> Path:
        return REFERENCE / self.family

    def path(self, ending: str = ".onnx") -> Path:
        return self.folder / f"{self.name}{ending}"

    @property
    def layout_path(self) -> Path | None:
        path = self.folder / "layout.yaml"
        return path if path.exists() else None

    @property
    def network(self) -> Network:
        return read_network(self.path())

    @property
    def layout(self) -> Layout | None:
        return read_layout(self.layout_path) if self.layout_path else None

    @property
    def spec(self) -> Spec:
        return read_spec(self.folder / "spec.yaml", self.network, self.layout)

    def training(self) -> Floats:
        with np.load(self.folder / "train.npz") as stored:
            return np.asarray(stored["x"], dtype=np.float64)

    def published(self) -> Figures:
        """Return the authors' figures, as far as published.csv has them."""
        with (REFERENCE / "published.csv").open() as file:
            for row in csv.DictReader(file):
                if (row.pop("family"), row.pop("network")) == (self.family, self.name):
                    row["solve_seconds"] = row.pop("gurobi_seconds")
                    return {key: float(value) for key, value in row.items() if value}
        return {}

    def score(self, repaired: Path | Callable[[Floats], Floats], samples: Floats) -> Figures:
        """Score an ONNX file, or a function from windows (n, inputs) to outputs (n,)."""
        scorer = tool("score")
        load = scorer.load
        scorer.load = lambda source: source if callable(source) else load(source)
        failing = scorer.violates(self.family, samples, scorer.load(repaired)(samples))
        figures: Figures = scorer.score(self.family, self.path(), repaired)
        return figures | {"samples_pass": 100 * (1 - float(failing.mean()))}

    def walk(self, repaired: Path) -> Figures:
        """Compare with the guarded original in closed loop, on the own walker and on another."""
        gait, proof = tool("gait"), read_certificate(repaired.with_suffix(".certificate.json"))
        figures: Figures = {}
        for walker, table in ("own", None), ("other", _OTHER_WALKER):
            found = gait.compare(self.family, self.path(), repaired, table)
            x = gait.walk(self.family, gait.load(repaired), gait.sensor_windows(table))[0]
            found["inside"] = 100 * proof.regions.contains(x[gait.SETTLING_TICKS :]).mean()
            figures |= {f"{walker}_{key}": value for key, value in found.items()}
        return figures


def tool(name: str) -> Any:
    """Return a fresh copy of one of the data's own scorers, which share no code with nnrep."""
    if str(folder := SHARED / "tools") not in sys.path:
        sys.path.append(str(folder))  # they import each other
    found = spec_from_file_location(name, folder / f"{name}.py")
    assert found and found.loader
    found.loader.exec_module(module := module_from_spec(found))
    return module


def instances(family: str) -> list[Instance]:
    return [Instance(family, p.stem) for p in sorted((REFERENCE / family).glob("net_??.onnx"))]


def require(folder: Path) -> None:
    if not folder.is_dir():
        sys.exit(f"the data are not at {folder}; set NNREP_SHARED to its parent")
