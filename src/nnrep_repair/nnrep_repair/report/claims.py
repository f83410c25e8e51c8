"""A result in words: its figures, and what its certificate proves and does not."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.certificate import Certificate
from nnrep_core.network import RELU_ASSUMED, Network
from nnrep_repair.result import RepairResult

_MAX_WINDOWS_TRIED = 2000
_MEETS = "The raw output meets every predicate at"
_SHAPES = {"keep": "keep: only weights changed", "grow": "grow: nodes were added"}


def summary(result: RepairResult, original: Network) -> dict[str, str]:
    """Return label and text for each figure that the result has."""
    trial = result.trial
    nodes = f", nodes {', '.join(map(str, result.nodes))}" if result.nodes else ""
    gap = "" if result.gap is None else f" (gap {result.gap:.1%})"
    given_up = f"{result.regions_given_up:,} regions of the earlier certificate"
    figures = {
        "method": result.method,
        "shape": _SHAPES.get(result.shape or ""),
        "layer": result.layer and f"{result.layer}{nodes}",
        "largest change": result.delta is not None and f"{result.delta:.4g}",
        "objective": result.objective is not None and f"{result.objective:.6g}",
        "lower bound": result.lower_bound is not None and f"{result.lower_bound:.6g}{gap}",
        "proved by round": ", ".join(f"{share:.1%}" for share in result.proved_per_round),
        "given up": result.regions_given_up and given_up,
        "left out": "; ".join(result.left_out),
        "trial": trial and f"{'passed' if trial.passed else 'failed'} {trial.reason}",
        "drift": trial and not trial.passed and trial.own,
        "on varied gaits": trial and trial.varied,
        "inside the proof": trial and f"{trial.coverage:.1%} of the held-out ticks",
        "activations": original.relu_assumed and RELU_ASSUMED,
        "time": f"{result.solve_seconds:.2f} s",
    }
    return {label: str(text) for label, text in figures.items() if text}


def claim(result: RepairResult) -> str:
    """Say in one sentence what is proved, and how much of the walk that is."""
    held = f", holding {result.trial.coverage:.1%} of the held-out ticks" if result.trial else ""
    left_out = f"; left out: {'; '.join(result.left_out)}" if result.left_out else ""
    return f"{result.reason}{held}{left_out}"


def proved(result: RepairResult, certificate: Certificate, windows: Floats) -> list[str]:
    regions = certificate.regions
    half_widths = (regions.upper - regions.lower).max(axis=1) / 2
    boxes, points = half_widths[half_widths > 0], int((half_widths == 0).sum())
    claims = [f"{_MEETS} {_count(points, 'single input')}."] if points else []
    if result.method == "everywhere":
        but = ", except the parts left out" if result.left_out else ""
        claims = [f"{_MEETS} every input of the envelope{but}."]
    elif len(boxes):
        claims.append(
            f"{_MEETS} every input in {_count(len(boxes), 'box')}. Along its longest side, "
            f"the median box reaches {np.median(boxes):.3g} input units from its centre."
        )
    if result.trial is not None:
        loop = ", with the repair's own commands fed back" if result.trial.closed_loop else ""
        claims.append(f"{result.trial.coverage:.1%} of the held-out ticks lie inside{loop}.")
    elif len(boxes) and len(windows):
        tried = windows[:: -(-len(windows) // _MAX_WINDOWS_TRIED)]
        share = regions.contains(tried).mean()
        claims.append(f"Of {len(tried):,} of the windows given, {share:.1%} lie in these regions.")
    claims.append(f"This allows for rounding, where the network runs in {certificate.arithmetic}.")
    return claims


def not_proved(result: RepairResult, certificate: Certificate) -> list[str]:
    only_points = np.array_equal(certificate.regions.lower, certificate.regions.upper)
    lost = f"{_count(result.regions_given_up, 'region')} that the earlier certificate held."
    return [
        *([lost] if result.regions_given_up else []),
        *(f"Left out: {part}." for part in result.left_out),
        "Anything between or beside those inputs, however near. Ask for a wider proof."
        if only_points
        else "Any other input. There, only the guard keeps a command in the spec.",
        "That the network still does its job well. Drift is measured, not proved.",
        "That the spec is the right one, or that the sensors tell the truth.",
    ]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('x') else 's'}"
