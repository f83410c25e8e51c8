"""Decide whether a certificate proves what it claims."""

from collections.abc import Sequence

import numpy as np

from nnrep_core.arrays import Bools
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import ARITHMETICS, Certificate, CertificateRejected, activations_of
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.points import proved_points
from nnrep_core.proof.replay import Replay
from nnrep_core.proof.tree import Proof
from nnrep_core.spec import Spec

_NEVER = Deadline()


def check_certificate(
    certificate: Certificate,
    network: Network,
    spec: Spec,
    layout: Layout | None = None,
    *,
    deadline: Deadline = _NEVER,
) -> None:
    """Prove every region again; raise CertificateRejected, naming the cause, if that fails."""
    _require_subject(certificate, network, spec, layout)
    graph = Graph(network, spec, certificate.arithmetic)
    try:
        proved = proved_regions(graph, certificate.regions, certificate.proofs, deadline)
    except ValueError as error:
        raise CertificateRejected(f"the certificate is malformed: {error}") from None
    if not proved.all() and deadline.passed:
        raise CertificateRejected("the certificate could not be checked within the time limit")
    if not proved.all():
        raise CertificateRejected(
            f"the proof fails on {(~proved).sum()} of {len(proved)} regions, "
            f"first on region {proved.argmin()}"
        )


def proved_regions(
    graph: Graph, regions: Boxes, proofs: Sequence[Proof], deadline: Deadline, workers: int = 1
) -> Bools:
    """Tell which regions their proofs prove. Every "safe" verdict comes from here."""
    with np.errstate(all="ignore"):
        proved = proved_points(graph, regions)
    if len(rest := np.flatnonzero(~proved)):
        proved[rest] = Replay(graph, regions[rest], [proofs[int(i)] for i in rest]).run(
            deadline, workers
        )
    return proved


def _require_subject(
    certificate: Certificate, network: Network, spec: Spec, layout: Layout | None
) -> None:
    for name, claimed, actual in (
        ("network", certificate.network_digest, network.digest),
        ("spec", certificate.spec_digest, spec.digest),
        ("layout", certificate.layout_digest, layout.digest if layout else None),
    ):
        if claimed != actual:
            raise CertificateRejected(
                f"the certificate is for another {name}: it names {(claimed or 'none')[:12]}, "
                f"but the {name} given is {(actual or 'none')[:12]}"
            )
    if certificate.activations != activations_of(network):
        raise CertificateRejected("the certificate names other activations than the network has")
    count, inputs = certificate.regions.lower.shape
    if certificate.arithmetic not in ARITHMETICS:
        raise CertificateRejected(f"the arithmetic '{certificate.arithmetic[:20]}' is unknown")
    if count == 0 or count != len(certificate.proofs):
        raise CertificateRejected(
            f"the certificate has {count} regions and {len(certificate.proofs)} proofs"
        )
    if inputs != network.input_size:
        raise CertificateRejected(
            f"the regions have {inputs} inputs, but the network takes {network.input_size}"
        )
