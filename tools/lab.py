"""Write the JupyterLab settings that Binder and `make lab` share.

Usage: python -m tools.lab FOLDER    (Jupyter's configuration folder)
"""

import json
import sys
from pathlib import Path

from tools.chapters import ROOT

STYLES = [ROOT / "book" / "_static" / name for name in ("book.css", "lab.css")]
DEFAULTS = {
    "@jupyterlab/docmanager-extension:plugin": {
        # What `jupytext-config set-default-viewer myst markdown` sets: a click opens a notebook.
        "defaultViewers": {"myst": "Jupytext Notebook", "markdown": "Jupytext Notebook"},
        # A chapter is source, and merely reading it must not rewrite it.
        "autosave": False,
    },
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
}


def configure(folder: Path) -> None:
    files = {
        "labconfig/default_setting_overrides.json": json.dumps(DEFAULTS, indent=2),
        "jupyter_lab_config.json": json.dumps({"LabApp": {"custom_css": True}}),
        "custom/custom.css": "\n".join(path.read_text("utf-8") for path in STYLES),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        raise SystemExit(__doc__)
    configure(Path(sys.argv[1]))
