"""The verifier under its released name. It lives in `nnrep_verify`."""

from nnrep_verify.result import Verdict, Verification
from nnrep_verify.verifier import verify

__all__ = ["Verdict", "Verification", "verify"]
