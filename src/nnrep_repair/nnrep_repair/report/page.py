"""The report: one HTML file that loads nothing and runs no script."""

from pathlib import Path

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.layout import Layout, Signal
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_repair.report import claims
from nnrep_repair.report.excerpt import excerpt
from nnrep_repair.report.markup import Markup, element, image, table
from nnrep_repair.result import RepairResult

_MOST_LAYERS_DRAWN = 4
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="nnrep-report-format" content="1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""


def render_report(
    before: Network,
    result: RepairResult,
    spec: Spec,
    layout: Layout | None,
    windows: Floats,
    decision: str,
    plots: bool = True,
) -> str:
    """Return the page for any outcome.

    `windows` (n, inputs) is in time order and may be empty. `decision` says why the swap was or
    was not made. Plots take far longer than all the rest.
    """
    status, after, trial = result.status.value, result.network, result.trial
    doubt = trial and (
        "proves little" * trial.proves_little if trial.passed else "failed its trial"
    )
    badge = element("span", doubt or status, kind="status" if doubt else f"status {status}")
    pending = [element("p", "The plots are still being drawn; load this page again.", kind="note")]
    figures = claims.summary(result, before)
    figures |= {} if trial else _drift(before, after, spec, layout, windows)
    body = [
        element("h1", "Repair report ", badge),
        element("p", result.reason[:1].upper() + result.reason[1:].rstrip(".") + "."),
        element("p", decision, kind="decision"),
        table(figures.items()),
        *(_behaviour(before, after, spec, layout, windows) if plots else pending),
        *_predicates(before, after, spec, windows),
        *_proof(result, windows),
        *(_weights(before, after, plots) if after else []),
        *_identity(before, after, spec, layout),
    ]
    style = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    head = element("title", f"nnrep: {status}") + element("style", style)
    return f"{_HEAD}{head}</head>\n{element('body', *body)}</html>\n"


def _drift(
    before: Network, after: Network | None, spec: Spec, layout: Layout | None, x: Floats
) -> dict[str, str]:
    safe = x[spec.holds(x, before(x))]
    if after is None or not len(safe):
        return {}
    drifts = np.abs(after(safe) - before(safe)).mean(axis=0)
    outputs = layout.outputs if layout else [Signal("")] * len(drifts)
    texts = [f"{d * o.std:.3g} {o.unit}".strip() for d, o in zip(drifts, outputs, strict=True)]
    return {"mean change where it was safe": ", ".join(texts)}


def _behaviour(
    before: Network, after: Network | None, spec: Spec, layout: Layout | None, windows: Floats
) -> list[Markup]:
    if not len(windows):
        return []
    from nnrep_repair.report.plots import main_plot  # matplotlib is slow to load

    shown = excerpt(before, after, spec, layout, windows)
    caption = "Raw outputs, before the guard, on "
    if shown.rate_hz is None:
        caption += f"{len(shown):,} of the samples."
    else:
        caption += (
            f"the {len(shown) / shown.rate_hz:.3g} s of the recording with the most violations."
        )
        caption += " The curves show the worst part of it."
    if shown.closed_loop:
        caption += " Each network is fed its own guarded commands."
    plot = image(main_plot(shown, spec, layout), "The outputs against the spec's limits")
    return [element("h2", "Behaviour"), element("figure", plot, element("figcaption", caption))]


def _predicates(before: Network, after: Network | None, spec: Spec, x: Floats) -> list[Markup]:
    named = {"violations before": before, "violations after": after} if len(x) else {}
    outputs = {name: network(x) for name, network in named.items() if network is not None}
    rows = [
        [p.name, element("code", p.expression), *(_share(~p.holds(x, y)) for y in outputs.values())]
        for p in spec.predicates
    ]
    section = [element("h2", "Spec"), table(rows, ["predicate", "must hold", *outputs])]
    if outputs:
        section.append(element("p", f"Counted on all {len(x):,} windows, as given.", kind="note"))
    return section


def _share(violating: Bools) -> str:
    return f"{violating.sum():,} ({violating.mean():.2%})" if violating.any() else "none"


def _proof(result: RepairResult, windows: Floats) -> list[Markup]:
    if result.certificate is None:
        return [element("h2", "Proved"), element("p", "No network was proved to meet the spec.")]
    proved = claims.proved(result, result.certificate, windows)
    doubts = claims.not_proved(result, result.certificate)
    return [
        element("h2", "Proved"),
        element("ul", *(element("li", claim) for claim in proved)),
        element("h2", "Not proved"),
        element("ul", *(element("li", doubt) for doubt in doubts)),
    ]


def _weights(before: Network, after: Network, plots: bool) -> list[Markup]:
    shapes = [
        [name, "-".join(map(str, network.widths)), ", ".join(map(str, network.activations))]
        for name, network in (("before", before), ("after", after))
    ]
    section = [element("h2", "Weights"), table(shapes, ["network", "widths", "activations"])]
    if before.widths != after.widths:
        return section
    parts = zip(before.weights64, before.biases64, after.weights64, after.biases64, strict=True)
    changes = {
        layer: np.column_stack([new_weight - weight, new_bias - bias])
        for layer, (weight, bias, new_weight, new_bias) in enumerate(parts, 1)
    }
    rows = [
        [str(layer), f"{np.count_nonzero(c):,} of {c.size:,}", f"{np.abs(c).max():.4g}"]
        for layer, c in changes.items()
    ]
    section.append(table(rows, ["layer", "weights and biases changed", "largest change"]))
    if plots and (changed := [(n, c) for n, c in changes.items() if c.any()]):
        from nnrep_repair.report.plots import change_plot

        section.append(image(change_plot(dict(changed[-_MOST_LAYERS_DRAWN:])), "Weights changed"))
    return section


def _identity(
    before: Network, after: Network | None, spec: Spec, layout: Layout | None
) -> list[Markup]:
    things = {"network before": before, "network after": after, "spec": spec, "layout": layout}
    rows = [[name, element("code", it.digest)] for name, it in things.items() if it is not None]
    return [element("h2", "SHA-256 digests"), table(rows)]
