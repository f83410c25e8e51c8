"""Keep each repair's report, with the decision filled in."""

import html
import threading
from collections.abc import Callable
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from nnrep_core.formats.atomic import write_atomically
from nnrep_repair.server.job import DECISION, Outcome


class ReportFile:
    """It is written again when its plots are drawn, and when a dry run is approved."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._path = folder / f"repair-{datetime.now(timezone.utc):%Y%m%dT%H%M%S.%fZ}.html"
        self._warn, self._page, self._writing = warn, "", threading.Lock()

    def write(self, result: Any, page: bytes = b"") -> None:
        """Write a new page, or the last one again, and name the file in the Repair.Result."""
        with self._writing:
            self._page = page.decode() or self._page
            if not self._page:
                return
            verdict = {
                Outcome.SWAPPED: f"Swapped in as version {result.version}",
                Outcome.AWAITING_APPROVAL: "Not swapped until it is approved",
                Outcome.UNCONFIRMED: "Unconfirmed",
            }.get(result.outcome, "Not swapped")
            text = self._page.replace(DECISION, html.escape(f"{verdict}: {result.reason}."), 1)
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self._path, text.encode())
                result.report = str(self._path)
            except OSError as error:
                self._warn(f"cannot write {self._path}: {error.strerror}")


def read_report(folder: Path, wanted: str) -> tuple[str, str]:
    """Return the path and page of the report so named, or the newest. No other file is read."""
    own = sorted(path for path in folder.glob("repair-*Z.html") if not path.is_symlink())
    found = [path for path in own if wanted in ("", path.name, str(path))]
    try:
        return str(found[-1]), found[-1].read_text(encoding="utf-8", errors="replace")
    except (IndexError, OSError):
        return "", ""
