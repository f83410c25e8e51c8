"""Recognise the limits that tie an output to its own last command."""

import math
from typing import NamedTuple

import numpy as np

from nnrep_core.layout import Layout
from nnrep_core.spec import Clause


class Rates(NamedTuple):
    """How far an output may fall and rise in a tick."""

    down: float = math.inf
    up: float = math.inf


def sees_commands(clause: Clause, layout: Layout | None) -> bool:
    """Tell whether the clause reads an earlier command, as a rate limit does."""
    columns = [layout.columns(signal) for signal, _ in layout.feedback] if layout else []
    return any(option.on_x[:, held].any() for option in clause.options for held in columns)


def rates(clauses: list[Clause], layout: Layout, output: int) -> Rates:
    """Return the constant rate limits among clauses on that one output."""
    down = up = math.inf
    outlet = layout.outputs[output]
    for signal in (signal for signal, fed in layout.feedback if fed == output):
        column, inlet = layout.columns(signal)[-1], layout.signals[signal]
        gain, offset = outlet.std / inlet.std, (outlet.mean - inlet.mean) / inlet.std
        for option in (clause.options[0] for clause in clauses if len(clause.options) == 1):
            rows = zip(option.on_x, option.on_y[:, output], option.limit, strict=True)
            for on_x, on_y, limit in rows:
                if (
                    on_y
                    and np.count_nonzero(on_x) == 1
                    and math.isclose(on_x[column] * gain, -on_y)
                ):
                    rate = float((limit - on_x[column] * offset) / abs(on_y))
                    down, up = (down, min(up, rate)) if on_y > 0 else (min(down, rate), up)
    return Rates(down, up)
