"""Find a browser for screenshots and browser tests."""

import os
import shutil

NAMES = ("chromium", "chromium-browser", "google-chrome")


def chromium_path() -> str | None:
    """Return the browser that NLPI_CHROMIUM names, or else the first one on the PATH."""
    return os.environ.get("NLPI_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
