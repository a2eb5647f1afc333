"""A headless browser for screenshots and browser tests, kept to this machine."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
NOT_FOUND = "no Chromium on the PATH: install it, or name a browser in NLPI_CHROMIUM"
# No host name resolves, so neither a page nor Chromium's own services can look one up.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]


def chromium_path() -> str | None:
    """Return the browser that NLPI_CHROMIUM names, or else the first one on the PATH."""
    return os.environ.get("NLPI_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    path = chromium_path()
    if path is None:
        raise FileNotFoundError(NOT_FOUND)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


def visit(page: Page, url: str) -> None:
    """Open a page of the book, and wait until its maths is typeset."""
    page.goto(url)
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


if __name__ == "__main__":  # the Makefile asks, to learn whether the browser tests will run
    raise SystemExit(0 if chromium_path() else f"Skipping the browser tests: {NOT_FOUND}")
