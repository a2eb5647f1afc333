"""The download, against a server on the loopback interface, and the rules for finding the data."""

import hashlib
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy.io import loadmat

from nlpi_utils import _datasets
from nlpi_utils._datasets import DataError, Dataset

CONTENT = {"first": b"one file" * 500, "second": b"another" * 500}
FAKES = {
    key: Dataset("lab/flies", "c0ffee", f"raw/{key}.mat", hashlib.sha256(body).hexdigest())
    for key, body in CONTENT.items()
}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """An empty checkout that expects two made-up files."""
    monkeypatch.delenv("NLPI_DATA_DIR", raising=False)
    monkeypatch.setattr(_datasets, "DATASETS", FAKES)
    monkeypatch.setattr(_datasets, "_checkout", lambda: tmp_path)
    return tmp_path


@pytest.fixture
def server(checkout, monkeypatch):
    """Serve the made-up files in place of the real host. A test may plant a fault in the first."""
    state = SimpleNamespace(requests=[], fault=None)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            key = Path(self.path).stem
            body, fault = CONTENT[key], state.fault if key == "first" else None
            if fault == "hang up":
                return
            self.send_response(404 if fault == "missing" else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write({"cut short": body[:100], "altered": body[::-1]}.get(fault, body))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        monkeypatch.setattr(_datasets, "HOST", f"http://127.0.0.1:{http.server_port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.setenv(name, "127.0.0.1")
        thread = threading.Thread(target=http.serve_forever, args=(0.01,))
        thread.start()
        yield state
        http.shutdown()
        thread.join()


def failure_of_main():
    with pytest.raises(SystemExit) as stop:
        _datasets.main()
    assert "\n" not in stop.value.code
    return stop.value.code


def test_downloads_from_the_pinned_commit_once(server, checkout):
    assert _datasets.skipped()
    _datasets.main()
    _datasets.main()
    assert server.requests == [f"/lab/flies/c0ffee/raw/{key}.mat" for key in CONTENT]
    assert {file.stem: file.read_bytes() for file in (checkout / "data").iterdir()} == CONTENT
    assert not _datasets.skipped()


def test_downloads_into_the_named_folder(server, checkout, monkeypatch):
    monkeypatch.setenv("NLPI_DATA_DIR", str(checkout / "new folder" / "flies"))
    _datasets.main()
    assert _datasets.locate("first") == checkout / "new folder" / "flies" / "first.mat"
    assert not (checkout / "data").exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("missing", "status 404"),
        ("altered", "wrong checksum"),
        ("cut short", "connection to .* failed"),
        ("hang up", "connection to .* failed"),
    ],
)
def test_a_failed_download_leaves_nothing_and_can_be_resumed(server, checkout, fault, message):
    server.fault = fault
    assert re.search(f"{message}: try again", failure_of_main())
    assert [file.name for file in (checkout / "data").iterdir()] == ["second.mat"]
    assert _datasets.skipped()
    server.fault = None
    _datasets.main()
    assert _datasets.locate("first").read_bytes() == CONTENT["first"]


def test_a_changed_file_is_reported_and_never_overwritten(server, checkout):
    _datasets.main()
    (checkout / "data" / "first.mat").write_bytes(b"edited")
    assert "wrong checksum: delete it" in failure_of_main()
    assert (checkout / "data" / "first.mat").read_bytes() == b"edited"


def test_a_folder_that_cannot_be_made(server, checkout):
    (checkout / "data").write_text("a file is in the way")
    assert "cannot write to" in failure_of_main()


def test_looking_for_data_never_downloads_it(server):
    with pytest.raises(DataError, match="run `make data`") as error:
        _datasets.locate("first")
    assert error.value._render_traceback_() == [str(error.value)]
    assert server.requests == []


def test_a_named_folder_is_never_skipped(checkout, monkeypatch):
    monkeypatch.setenv("NLPI_DATA_DIR", "../elsewhere")
    assert _datasets.folder() == checkout / "../elsewhere"
    assert not _datasets.skipped()
    with pytest.raises(DataError, match="correct NLPI_DATA_DIR"):
        _datasets.locate("first")


def test_an_empty_variable_counts_as_unset(checkout, monkeypatch):
    monkeypatch.setenv("NLPI_DATA_DIR", "")
    assert _datasets.folder() == checkout / "data"
    assert _datasets.skipped()


def test_the_checkout_is_found_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.delenv("NLPI_DATA_DIR", raising=False)
    root = Path(__file__).resolve().parents[1]
    monkeypatch.setattr(_datasets, "__file__", str(root / "nlpi_utils" / "_datasets.py"))
    monkeypatch.chdir(tmp_path)
    assert _datasets.folder() == root / "data"
    # A package installed elsewhere finds the checkout that the notebook runs in.
    monkeypatch.setattr(_datasets, "__file__", str(tmp_path / "nlpi_utils" / "_datasets.py"))
    monkeypatch.chdir(root / "chapters")
    assert _datasets.folder() == root / "data"


def test_every_source_is_pinned():
    for dataset in _datasets.DATASETS.values():
        assert re.fullmatch(r"https://.+/[0-9a-f]{40}/.+\.mat", dataset.url)
        assert re.fullmatch("[0-9a-f]{64}", dataset.sha256)


def test_the_command_accepts_a_local_copy(public_data):
    command = [sys.executable, "-m", "nlpi_utils._datasets"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr, run.stdout.count("checksum correct")) == (0, "", 3)


def test_the_files_hold_what_the_chapters_read(public_data):
    files = {key: loadmat(_datasets.locate(key), squeeze_me=True) for key in _datasets.DATASETS}
    assert files["bicoid"]["profiles_bcd"].shape == (90, 582)
    assert files["gap"]["data"].shape == (102,)
    assert files["pair_rule"]["profiles_eve"].shape == (1000, 109)
