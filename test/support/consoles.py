"""`nnrep console` as a process, and a page of it in Chromium."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support.processes import NNREP, running

CHROMIUM = os.environ.get("NNREP_CHROMIUM") or shutil.which("chromium")
needs_chromium = pytest.mark.skipif(
    not CHROMIUM, reason="no browser; install chromium, or name one in NNREP_CHROMIUM"
)
_PATIENCE_MS = 120_000


@contextmanager
def console(folder):
    """Yield the process and the address that it printed."""
    log = folder / "console.log"
    with running([*NNREP, "console", "--port", "0"], log, until="http://127.0.0.1:") as process:
        yield process, re.search(r"http://\S+", log.read_text())[0]


@contextmanager
def browsing(address):
    """Yield the page. It must raise no error, and ask nothing of another address."""
    with sync_playwright() as playwright:
        # No name resolves, so that the browser's own services reach nothing either.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=offline)
        page, errors, asked = browser.new_context().new_page(), [], []
        page.set_default_timeout(_PATIENCE_MS)
        expect.set_options(timeout=_PATIENCE_MS)
        page.on("pageerror", lambda error: errors.append(error))
        page.context.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        yield page
        assert not errors and all(url.startswith((address, "data:")) for url in asked)
