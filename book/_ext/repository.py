"""Launch buttons and source links, for a book whose repository has a public address.

The address is NLPI_REPOSITORY_URL, or `repository.url` in _config.yml, or else the git remote.
Without one the buttons are left out.
"""

import os
import re
import subprocess
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

# Only the host and the path are captured, so a user name or token cannot reach a page.
REMOTE = re.compile(
    r"(?:(?:https?|ssh|git)://(?:[^/]*@)?(?P<url_host>[\w.]+)(?::\d+)?/"
    r"|(?:[^/:]*@)?(?P<scp_host>[\w.]+):/?)"
    r"(?P<path>\w[\w.-]*/[\w.-]+?)(?:\.git)?/?"
)
HOSTS = ("github.com", "gitlab.com")  # those for which the theme writes working Binder links
BINDER = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
logger = logging.getLogger(__name__)


def public_address(remote: str) -> str | None:
    """Return https://host/owner/name for a remote on a known host, and None for any other."""
    match = REMOTE.fullmatch(remote.strip())
    if match is None:
        return None
    host = (match["url_host"] or match["scp_host"]).lower().removeprefix("www.")
    return f"https://{host}/{match['path']}" if host in HOSTS else None


def git_remote(root: Path) -> str:
    """Return the address of origin, or of the only remote; empty if there is neither."""

    def git(*arguments: str) -> str:
        run = subprocess.run(["git", "-C", root, *arguments], capture_output=True, text=True)
        return run.stdout.strip()

    if not (root / ".git").exists():  # git would answer for a repository that encloses this copy
        return ""
    try:
        names = git("remote").split()
    except FileNotFoundError:
        return ""
    return git("remote", "get-url", names[0] if len(names) == 1 else "origin")


def add_buttons(app: Sphinx, config: Config) -> None:
    options = config.html_theme_options
    setting = os.environ.get("NLPI_REPOSITORY_URL") or options.get("repository_url")
    address = public_address(setting or git_remote(Path(app.srcdir)))
    if setting and address is None:  # not echoed, since it may hold a token
        logger.warning(
            "NLPI_REPOSITORY_URL, or repository.url in _config.yml, must have the form "
            f"https://HOST/OWNER/NAME, with HOST one of {', '.join(HOSTS)}: correct it or unset it"
        )
    options["repository_url"] = address or ""
    if address is not None:
        branch = os.environ.get("NLPI_REPOSITORY_BRANCH") or options.get("repository_branch")
        options.update(
            repository_branch=branch or "HEAD",  # the default branch, whatever its name
            launch_buttons=BINDER,
            use_repository_button=True,
            use_source_button=True,
        )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", add_buttons)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
