"""A repair's figures in words, for the report, the command line and the action."""

from nnrep_core.network import RELU_ASSUMED
from nnrep_repair.result import RepairResult

_SHAPES = {"keep": "keep: only weights changed", "grow": "grow: nodes were added"}


def summary(result: RepairResult) -> dict[str, str]:
    """Return label and text for each figure that the result has."""
    trial, network = result.trial, result.network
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
        "activations": network and network.relu_assumed and RELU_ASSUMED,
        "time": f"{result.solve_seconds:.2f} s",
    }
    return {label: str(text) for label, text in figures.items() if text}


def claim(result: RepairResult) -> str:
    """Say in one sentence what is proved, and how much of the walk that is."""
    held = f", holding {result.trial.coverage:.1%} of the held-out ticks" if result.trial else ""
    left_out = f"; left out: {'; '.join(result.left_out)}" if result.left_out else ""
    return f"{result.reason}{held}{left_out}"
