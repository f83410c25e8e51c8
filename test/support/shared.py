"""The outside data sets, read in place from a folder beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("NNREP_SHARED", ROOT.parent / "shared"))
REFERENCE = SHARED / "reference"
ACASXU = SHARED / "acasxu"
RECORDINGS = SHARED / "recordings"

needs_reference = pytest.mark.skipif(
    not REFERENCE.is_dir(), reason="the NNRepLayer reference set is absent; set NNREP_SHARED"
)
needs_acasxu = pytest.mark.skipif(
    not ACASXU.is_dir(), reason="the ACAS Xu networks are absent; set NNREP_SHARED"
)
needs_recordings = pytest.mark.skipif(
    not RECORDINGS.is_dir(), reason="other people's walks are absent; set NNREP_SHARED"
)
