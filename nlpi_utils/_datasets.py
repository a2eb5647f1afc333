"""The public embryo data: where it lives, and the one command that downloads it.

Usage: python -m nlpi_utils._datasets    (or: make data)

The files go to data/ in the checkout, or to the folder that NLPI_DATA_DIR names. Only `download`
touches the network, and only this command calls it.
"""

import hashlib
import os
import sys
from pathlib import Path
from typing import NamedTuple

VARIABLE = "NLPI_DATA_DIR"
HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30
SKIP_REASON = f"needs the public embryo data: run `make data`, or set {VARIABLE} to a local copy"


class Dataset(NamedTuple):
    repository: str
    commit: str
    path: str  # within the repository
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{self.path}"


DATASETS = {
    "bicoid": Dataset(
        "mnikolic7/Scale-invariance-in-early-embryonic-development",
        "f7f409ef1fec61db7f43042e279dc1abace8d0e1",
        "Fig5_rawProfiles_Bcd.mat",
        "3bf8020b89e2332d092c90b8501348103dde0797db34d6ada2ae5b1ed04a70ea",
    ),
    "gap": Dataset(
        "juliettelavoie/gapgenes_autoencoder",
        "755fec20ebdee9c1efb842048d5e28da59d739ef",
        "DataPetkova/Data/Gap/gap_data_raw_dorsal_wt.mat",
        "eb5f79c5a834660a285dfb70308c8b0c96f4783b9f904645455143b9fd39a6cc",
    ),
    "pair_rule": Dataset(
        "mnikolic7/PHY562_Spring25_MakingMeasurements",
        "0049d55f3bdbbd21c20df65f8b9c3b0ecc74f08d",
        "pair_rule_expression_data.mat",
        "18bb4b002ff0bdf0f8fc7ff37a4ccbea75decb53fb56a65594f82d51fff40d68",
    ),
}


class DataError(Exception):
    """A data file is missing, damaged or out of reach. The message says what to do."""

    def _render_traceback_(self) -> list[str]:
        """Have Jupyter show the message alone."""
        return [str(self)]


def folder() -> Path:
    """Return the data's folder. A relative NLPI_DATA_DIR starts at the checkout, as make does."""
    return _checkout() / Path(os.environ.get(VARIABLE) or "data").expanduser()


def skipped() -> bool:
    """Return whether work on the data is left out. Once NLPI_DATA_DIR is set, it never is."""
    present = all((folder() / dataset.name).is_file() for dataset in DATASETS.values())
    return not present and not os.environ.get(VARIABLE)


def locate(key: str) -> Path:
    """Return the file of one of `DATASETS`, after testing its checksum."""
    file = folder() / DATASETS[key].name
    if not file.is_file():
        other = f"correct {VARIABLE}" if os.environ.get(VARIABLE) else f"set {VARIABLE} to a copy"
        raise DataError(
            f"{file.name} is not in {file.parent}: run `make data` in the checkout (in a "
            f"notebook, `%run -m nlpi_utils._datasets`), or {other}"
        )
    if hashlib.sha256(file.read_bytes()).hexdigest() != DATASETS[key].sha256:
        raise DataError(f"{file} has the wrong checksum: delete it and run `make data`")
    return file


def download(key: str) -> None:
    """Fetch one of `DATASETS`. Pooch puts it in place only once it is whole and verified."""
    import pooch
    from requests import HTTPError, RequestException

    dataset = DATASETS[key]
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=TIMEOUT_SECONDS)
    by_hand = f"try again, or save a copy of it in {folder()}"
    try:
        pooch.retrieve(dataset.url, dataset.sha256, dataset.name, folder(), downloader=downloader)
    except HTTPError as error:
        status = error.response.status_code  # type: ignore[union-attr]
        raise DataError(f"{dataset.url} answered with status {status}: {by_hand}") from None
    except RequestException:
        raise DataError(f"the connection to {dataset.url} failed: {by_hand}") from None
    except OSError:
        raise DataError(f"cannot write to {folder()}: set {VARIABLE} to another folder") from None
    except ValueError:
        raise DataError(f"{dataset.url} arrived with the wrong checksum: {by_hand}") from None


def main() -> None:
    """Download what is missing and verify every file. One failure does not stop the others."""
    failures = []
    for key, dataset in DATASETS.items():
        try:
            if not (folder() / dataset.name).is_file():
                download(key)
            print(f"{locate(key)}: checksum correct", flush=True)
        except (DataError, OSError) as error:
            failures.append(f"error: {error}")
    if failures:
        sys.exit("\n".join(dict.fromkeys(failures)))


def _checkout() -> Path:
    """Return the checkout that holds this package or, if it is installed elsewhere, the caller."""
    places = [Path(__file__).resolve().parents[1], Path.cwd(), *Path.cwd().parents]
    return next((p for p in places if (p / "chapters" / "bicoid.md").is_file()), Path.cwd())


if __name__ == "__main__":
    if sys.argv[1:]:  # so that a request for help starts no download
        print(__doc__)
        sys.exit(0 if sys.argv[1] in ("-h", "--help") else 2)
    main()
