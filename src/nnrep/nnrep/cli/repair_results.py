"""Write and print what `nnrep repair` found."""

import argparse
import logging
from dataclasses import asdict, dataclass
from pathlib import Path

from nnrep.cli.destinations import require_writable, write_together, writing
from nnrep.cli.options import input_paths
from nnrep.cli.printing import print_figures, print_json
from nnrep.cli.subject import Subject
from nnrep.inputs.networks import needs_torch, network_bytes
from nnrep_core.arrays import Floats
from nnrep_core.formats.atomic import write_atomically
from nnrep_repair.report.claims import summary
from nnrep_repair.result import RepairResult

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destinations:
    networks: tuple[Path, ...]
    certificate: Path
    report: Path | None
    report_failure: bool

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> "Destinations":
        """Raise InputError, before the work is done, unless all can be written."""
        out = arguments.out
        networks = (out, arguments.state_dict) if arguments.state_dict else (out,)
        for path in networks:
            needs_torch(path)
        certificate = arguments.certificate or out.with_suffix(".certificate.json")
        report = (
            None if arguments.no_report else arguments.report or out.with_suffix(".report.html")
        )
        require_writable(filter(None, [*networks, certificate, report]), input_paths(arguments))
        return cls(networks, certificate, report, arguments.report is not None)


def deliver(
    result: RepairResult, subject: Subject, windows: Floats, to: Destinations, *, as_json: bool
) -> None:
    """Write the network and its certificate, both or neither; then the report and the summary."""
    written: dict[str, str] = {}
    if result.network is not None and result.certificate is not None:
        files = {path: network_bytes(result.network, path) for path in to.networks}
        write_together({to.certificate: result.certificate.to_json().encode(), **files})
        written = dict(zip(("network", "state_dict"), map(str, to.networks), strict=False))
        written["certificate"] = str(to.certificate)
        decision = f"Written to {to.networks[0].name}. An offline repair swaps nothing."
    else:
        decision = "No network was written, and nothing was swapped."
        if to.networks[0].exists():
            _log.warning("%s is from an earlier run, and was left as it was", to.networks[0])
    if result.trial is not None and not result.trial.passed:
        _log.warning("the repair is proved, but failed its trial: %s", result.trial.reason)
    if to.report is not None and (written or to.report_failure):
        written |= _write_report(to.report, result, subject, windows, decision)
    if as_json:
        paths = dict.fromkeys(("network", "certificate", "report")) | written
        print_json({**_fields(result), "relu_assumed": subject.network.relu_assumed, **paths})
    else:
        figures = summary(result, subject.network) | written
        print_figures(f"{result.status.value}: {result.reason}", figures)


def _write_report(
    path: Path, result: RepairResult, subject: Subject, windows: Floats, decision: str
) -> dict[str, str]:
    try:
        from nnrep_repair.report.page import render_report

        network, spec, layout = subject.network, subject.spec, subject.layout
        page = render_report(network, result, spec, layout, windows, decision)
        with writing(path):
            write_atomically(path, page.encode())
    except Exception as error:  # the repair stands, and its exit status must say so
        _log.warning("no report was written: %s", error)
        return {}
    return {"report": str(path)}


def _fields(result: RepairResult) -> dict[str, object]:
    return {
        "status": result.status.value,
        "reason": result.reason,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "solve_seconds": result.solve_seconds,
        "layer": result.layer,
        "nodes": result.nodes,
        "delta": result.delta,
        "regions": 0 if result.certificate is None else len(result.certificate.regions),
        "proved_per_round": result.proved_per_round,
        "regions_given_up": result.regions_given_up,
        "method": result.method,
        "shape": result.shape,
        "left_out": result.left_out,
        "trial": result.trial and asdict(result.trial),
    }
