"""Repair a network so that it provably meets a spec.

The names below load on first use, so that `nnrep --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING

__all__ = [
    "Boxes",
    "Certificate",
    "CertificateRejected",
    "InputError",
    "Layout",
    "Network",
    "RepairOptions",
    "RepairResult",
    "RepairStatus",
    "Samples",
    "Spec",
    "Verdict",
    "Verification",
    "check",
    "load_certificate",
    "load_layout",
    "load_network",
    "load_samples",
    "load_spec",
    "repair",
    "save_network",
    "signal_radius",
    "verify",
]

if TYPE_CHECKING:
    from nnrep.api import (
        Boxes,
        Certificate,
        CertificateRejected,
        InputError,
        Layout,
        Network,
        RepairOptions,
        RepairResult,
        RepairStatus,
        Samples,
        Spec,
        Verdict,
        Verification,
        check,
        load_certificate,
        load_layout,
        load_network,
        load_samples,
        load_spec,
        repair,
        save_network,
        signal_radius,
        verify,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'nnrep' has no attribute '{name}'")
        return getattr(importlib.import_module("nnrep.api"), name)

    def __dir__() -> list[str]:
        return __all__
