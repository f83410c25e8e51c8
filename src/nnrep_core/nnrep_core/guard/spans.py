"""Sets of numbers, as lists of closed intervals. One whose low is above its high is empty."""

import math

# A moved output lands this far inside a limit, relative to its size, so that it still complies
# after a change of units.
INSET = 1e-9

Span = tuple[float, float]
EVERYTHING = [(-math.inf, math.inf)]


def intersect(first: list[Span], second: list[Span]) -> list[Span]:
    """Return disjoint spans, so that their number cannot multiply from clause to clause."""
    merged: list[Span] = []
    for low, high in sorted([(max(a, c), min(b, d)) for a, b in first for c, d in second]):
        if not low <= high:
            continue
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return merged


def narrow(allowed: list[Span], wanted: list[Span]) -> list[Span]:
    """Return the part of `allowed` that is wanted, or else its point that comes closest."""
    if both := intersect(allowed, wanted):
        return both
    gaps = [
        (max(c - end, end - d), inside(end, low, high))
        for low, high in allowed
        for end in (low, high)
        if math.isfinite(end)
        for c, d in wanted
    ]
    return [(min(gaps)[1],) * 2] if gaps else allowed


def nearest(allowed: list[Span], value: float) -> float:
    """Return `value` if it is allowed, and else the nearest point just inside a span."""
    # Distances from a huge value would all round to the same number.
    near = min(max(value, allowed[0][0]), allowed[-1][1])
    low, high = min(allowed, key=lambda span: max(span[0] - near, near - span[1]))
    return value if low <= value <= high else inside(low if value < low else high, low, high)


def inside(end: float, low: float, high: float) -> float:
    inset = min(INSET * (1 + abs(end)), (high - low) / 2)
    return end + inset if end == low else end - inset
