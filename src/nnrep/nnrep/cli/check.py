"""Prove a certificate again with the small checker that the policy node runs before a swap."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nnrep.cli import options
from nnrep.cli.printing import print_json
from nnrep.cli.status import Exit
from nnrep.cli.subject import load_subject

if TYPE_CHECKING:
    from nnrep_core.boxes import Boxes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", type=Path, metavar="CERTIFICATE")
    options.add_policy(parser, vnnlib=True)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> Exit:
    from nnrep.inputs.certificates import read_certificate
    from nnrep_core.certificate import CertificateRejected
    from nnrep_core.proof.check import check_certificate

    subject = load_subject(arguments)
    assumed = subject.network.relu_assumed
    try:
        certificate = read_certificate(arguments.certificate)
        assumed |= certificate.relu_assumed
        check_certificate(certificate, subject.network, subject.spec, subject.layout)
        if subject.regions is not None and not _each_within_one(
            subject.regions, certificate.regions
        ):
            raise CertificateRejected("the property has a region that the certificate does not")
    except CertificateRejected as error:
        valid, regions, reason = False, 0, str(error)
    else:
        valid, regions = True, len(certificate.regions)
        reason = replace(certificate, relu_assumed=assumed).summary
    status = "valid" if valid else "invalid"
    if arguments.json:
        print_json(
            {"status": status, "reason": reason, "regions": regions, "relu_assumed": assumed}
        )
    else:
        print(f"{status}: {reason}")
    return Exit.YES if valid else Exit.NO


def _each_within_one(inner: "Boxes", outer: "Boxes") -> bool:
    return all(
        ((outer.lower <= lower) & (upper <= outer.upper)).all(axis=1).any()
        for lower, upper in zip(inner.lower, inner.upper, strict=True)
    )
