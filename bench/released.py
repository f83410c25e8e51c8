"""The released commit, as a baseline that runs beside today's code."""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "c6f21d5"


@contextmanager
def checkout() -> Iterator[dict[str, str]]:
    """Yield an environment in which a child Python imports the release's packages."""
    archive = subprocess.run(
        ["git", "archive", COMMIT, "src"],
        cwd=Path(__file__).parents[1],
        check=True,
        capture_output=True,
    )
    with tempfile.TemporaryDirectory(prefix="nnrep-released-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        packages = [str(setup.parent) for setup in Path(folder).glob("src/*/setup.py")]
        yield {**os.environ, "PYTHONPATH": os.pathsep.join(packages)}
