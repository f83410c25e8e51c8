import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.image
import numpy as np

import nnrep
from nnrep_core.boxes import Boxes
from nnrep_core.formats.specs import compile_spec
from nnrep_core.layout import Signal
from nnrep_core.network import RELU_ASSUMED, Network
from nnrep_repair.report.excerpt import excerpt
from nnrep_repair.report.page import render_report
from nnrep_repair.report.plots import main_plot
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_verify.verifier import verify
from support.policies import SMALL_LAYOUT, example_policy, example_walk

_BEFORE = Network([[[1, 0, 0, 0]]], [[0]])
_AFTER = _BEFORE.with_layer(1, _BEFORE.weights[0], [-2])
_WINDOWS = np.arange(16.0).reshape(4, 4) / 4  # outputs 0, 1, 2, 3


class _Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f"{data}|"


def test_report_counts_what_changed_says_what_is_proved_and_loads_nothing():
    spec = compile_spec({"cap": "y[0] <= 1.5"}, _BEFORE)
    proof = verify(_AFTER, spec, Boxes.around(_WINDOWS[1:], 0.25)).certificate
    result = RepairResult(
        status=RepairStatus.REPAIRED,
        reason="done",
        network=_AFTER,
        certificate=proof,
        regions_given_up=1,
    )
    page = _Page(render_report(_BEFORE, result, spec, None, _WINDOWS, "Swapped."))
    for expected in (
        *("Swapped.", "cap|y[0] <= 1.5|2 (50.00%)|none", "1|1 of 5|2|", "safe|2|"),
        *("in 3 boxes", "reaches 0.25", "75.0% lie in", "Not proved|1 region", _AFTER.digest),
    ):
        assert expected in page.text
    assert len(page.sources) == 2
    for source in page.sources:
        data = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        assert matplotlib.image.imread(io.BytesIO(data)).std() > 0


def test_users_text_stays_text_and_a_failure_claims_no_proof():
    text = "<script>&amp; $\\x$ 足"
    layout = replace(SMALL_LAYOUT, outputs=(Signal("ankle", text),))
    spec = compile_spec({text: "ankle<previous_ankle"}, _BEFORE, layout)
    result = RepairResult(status=RepairStatus.UNKNOWN, reason=text)
    page = _Page(render_report(_BEFORE, result, spec, layout, _WINDOWS, text))
    assert "script" not in page.tags
    assert page.text.count(text) == 3 and "ankle<previous_ankle" in page.text
    assert "No network was proved" in page.text and "violations after" not in page.text


def test_main_plot_draws_both_networks_and_the_limits(tmp_path):
    before, spec, layout = example_policy()
    after = before.with_layer(4, before.weights[3] / 2, before.biases[3])
    shown = excerpt(before, after, spec, layout, example_walk(3).x)
    (tmp_path / "plot.png").write_bytes(main_plot(shown, spec, layout))
    # Below the legend, which has the same colours.
    pixels = np.rint(255 * matplotlib.image.imread(tmp_path / "plot.png")[100:, :, :3])
    for colour in ((0xE0, 0x8A, 0x1E), (0x16, 0x63, 0xA8), (0xF3, 0xD9, 0xD9)):
        assert (pixels == colour).all(axis=2).sum() > 1000


def test_a_grown_network_is_reported_with_its_method_tail_and_gaps():
    before = Network(_BEFORE.weights, _BEFORE.biases, relu_assumed=True)
    spec = compile_spec({"cap": "y[0] <= 1.5", "floor": "y[0] >= x[1] - 9"}, before)
    options = nnrep.RepairOptions(everywhere=True, shape="grow")
    result = nnrep.repair(before, spec, _WINDOWS, options=options)
    page = _Page(render_report(before, result, spec, None, _WINDOWS, "Swapped.", plots=False))
    assert result.left_out and not page.sources
    for expected in (
        *("method|everywhere", "shape|grow", "99th percentile", "100.0% of the held-out ticks"),
        *("every input of the envelope, except", f"Left out: {result.left_out[0]}", RELU_ASSUMED),
        f"after|{'-'.join(map(str, result.network.widths))}|",
    ):
        assert expected in page.text
