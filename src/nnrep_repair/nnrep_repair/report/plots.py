"""Behaviour against the spec's limits, and the weights changed, as PNGs. No display is needed."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from nnrep_core.arrays import Floats
from nnrep_core.layout import Layout
from nnrep_core.spec import Spec
from nnrep_repair.report.excerpt import Excerpt
from nnrep_repair.report.limits import Limited, Plane, Span, limited_quantities, planes
from nnrep_repair.report.quantity import Quantity, Variables

# Told apart also without red-green vision.
_COLOURS = {"before": "#e08a1e", "after": "#1663a8"}
_FORBIDDEN = "#f3d9d9"
_LIMIT = "#a32020"
_WIDTH_IN, _LEGEND_IN, _DPI = 10.0, 0.4, 150
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's unit is a dollar sign
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def _canvas(height_in: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DPI, metadata={"Software": None})
    return file.getvalue()


def change_plot(changes: dict[int, Floats]) -> bytes:
    """Draw each layer's change of [weights | bias], shape (nodes, inputs + 1), side by side."""
    with _canvas(2.8) as figure:
        panels = figure.subplots(1, len(changes), squeeze=False)[0]
        for axes, (layer, change) in zip(panels, changes.items(), strict=True):
            reach = np.percentile(np.abs(change[change != 0]), 95)  # a few are far larger
            image = axes.imshow(change, cmap="PuOr", vmin=-reach, vmax=reach, aspect="auto")
            axes.set(xlabel="input, then the bias", title=f"change of layer {layer}")
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            figure.colorbar(image, ax=axes, pad=0.02, extend="both")
        panels[0].set_ylabel("node")
        return _png(figure)


def main_plot(shown: Excerpt, spec: Spec, layout: Layout | None) -> bytes:
    """Return a PNG: the limited quantities at the left, and keep-out planes at the right."""
    first = shown.traces[0]
    variables = Variables(first.x.shape[1], first.y.shape[1], layout)
    if first.y.shape[1] > 1:  # not all can be drawn, so those that break their limits come first
        spec = Spec(tuple(sorted(spec.predicates, key=lambda p: p.holds(first.x, first.y).sum())))
    panels, boxed = limited_quantities(spec, variables), planes(spec, variables)
    # Where the spec says nothing of the rate, it is still worth seeing.
    rows = len(panels) + (len(panels) == 1 and shown.rate_hz is not None)
    with _canvas(1.3 + 2 * max(rows, 1.4 * len(boxed), 1.4)) as figure:
        grid = figure.add_gridspec(1, 1 + bool(boxed), width_ratios=[3, 2][: 1 + bool(boxed)])
        left = grid[0].subgridspec(rows, 1).subplots(sharex=True, squeeze=False)[:, 0]
        for axes, panel in zip(left, panels, strict=False):
            _draw_limited(axes, panel, shown)
        if rows > len(panels):
            _draw_change(left[-1], panels[0].quantity, shown)
        left[-1].set_xlabel("sample" if shown.rate_hz is None else "time (s)")
        for index, plane in enumerate(boxed):
            _draw_plane(figure.add_subplot(grid[1].subgridspec(len(boxed), 1)[index]), plane, shown)
        handles = [
            Patch(
                color=_COLOURS[trace.name],
                label=f"{trace.name}: {trace.violating.sum():,} of {len(shown):,} violate",
            )
            for trace in shown.traces
        ]
        handles.append(Patch(facecolor=_FORBIDDEN, edgecolor=_LIMIT, label="forbidden"))
        # By hand, since matplotlib 3.6 makes no room for a figure's legend.
        top = 1 - _LEGEND_IN / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, 0, 1, top))
        figure.legend(handles=handles, loc="upper center", ncols=3, frameon=False)
        return _png(figure)


def _draw_series(axes: Axes, name: str, values: Floats, shown: Excerpt) -> None:
    values = values[shown.shown]
    if shown.rate_hz is None:
        axes.plot(values, ".", color=_COLOURS[name], markersize=3)
    else:
        axes.plot(np.arange(len(values)) / shown.rate_hz, values, color=_COLOURS[name], lw=1.3)
        axes.margins(x=0)


def _draw_limited(axes: Axes, panel: Limited, shown: Excerpt) -> None:
    for trace in shown.traces:
        _draw_series(axes, trace.name, panel.quantity(trace.x, trace.y), shown)
    axes.set_title(panel.quantity.label)
    low, high = _view(axes.get_ylim(), [panel.allowed])
    for limit in panel.allowed:
        if np.isfinite(limit):
            axes.axhline(limit, color=_LIMIT, lw=0.8)
    axes.axhspan(low, max(low, panel.allowed[0]), color=_FORBIDDEN, lw=0, zorder=0)
    axes.axhspan(min(high, panel.allowed[1]), high, color=_FORBIDDEN, lw=0, zorder=0)
    axes.set_ylim(low, high)


def _draw_change(axes: Axes, quantity: Quantity, shown: Excerpt) -> None:
    for trace in shown.traces:
        _draw_series(axes, trace.name, np.diff(quantity(trace.x, trace.y), prepend=np.nan), shown)
    axes.set_title(f"change of {quantity.label} a tick")


def _draw_plane(axes: Axes, plane: Plane, shown: Excerpt) -> None:
    for trace in shown.traces:
        points = plane.across(trace.x, trace.y), plane.up(trace.x, trace.y)
        axes.plot(*points, ".", color=_COLOURS[trace.name], markersize=2.5, markeredgewidth=0)
    across = _view(axes.get_xlim(), [box[0] for box in plane.boxes])
    up = _view(axes.get_ylim(), [box[1] for box in plane.boxes])
    for box in plane.boxes:
        (left, right), (bottom, top) = np.clip(box[0], *across), np.clip(box[1], *up)
        size = max(right - left, 0), max(top - bottom, 0)
        axes.add_patch(Rectangle((left, bottom), *size, fc=_FORBIDDEN, ec=_LIMIT, lw=0.8))
    axes.set(xlim=across, ylim=up, xlabel=plane.across.label)
    axes.set_title(plane.up.label)


def _view(data: Span, spans: list[Span]) -> Span:
    """Widen a view to show the limits, except those so far off that the data would vanish."""
    reach = 0.6 * (data[1] - data[0])
    near = [at for span in spans for at in span if data[0] - reach < at < data[1] + reach]
    room = 0.1 * reach
    return min([data[0], *(at - room for at in near)]), max([data[1], *(at + room for at in near)])
