"""What a certificate proves and what it does not, in words."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.certificate import Certificate
from nnrep_repair.result import RepairResult

_MAX_WINDOWS_TRIED = 2000
_MEETS = "The raw output meets every predicate at"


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
