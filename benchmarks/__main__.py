"""Run every benchmark, print the tables, and record them for the book's speed page."""

import json
import os
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.measure import duration, peak_megabytes, timed, two_digits
from benchmarks.peers import COMPARISONS, Comparison
from benchmarks.scaling import linear_paths

RECORD = Path(__file__).resolve().parents[1] / "book" / "results" / "benchmarks.json"


def machine() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "scipy", "celerite2", "py-pde"))
    return (
        f"{names[0] if names else platform.machine()} ({os.cpu_count()} cores, BLAS threads: "
        f"{os.environ.get('OPENBLAS_NUM_THREADS', 'all')}), with Python "
        f"{platform.python_version()}, {packages}"
    )


def compare(case: Comparison) -> list[str]:
    found, (expected, peer_seconds) = case.ours(), timed(case.peer)
    np.testing.assert_allclose(found, expected, rtol=0, atol=case.tolerance, err_msg=case.work)
    seconds, megabytes = timed(case.ours)[1], peak_megabytes(case.ours)
    ratio = peer_seconds / seconds
    target = "none"
    if case.target is not None:
        met = ratio >= case.target and megabytes < case.max_megabytes
        target = f"{case.target:,}×, {'met' if met else '**missed**'}"
    return [
        case.work,
        f"{duration(seconds)}, {two_digits(megabytes)} MB",
        f"{case.peer_name}: {duration(peer_seconds)}",
        f"{two_digits(ratio)}×",
        target,
    ]


def shown(row: list[str]) -> list[str]:
    print(" | ".join(row), flush=True)
    return row


def main() -> None:
    peers = [shown(["Work", "Time and peak memory", "Peer", "Faster by", "Target"])]
    peers += [shown(compare(build())) for build in COMPARISONS]
    scaling = [shown(["Work", "Size", "Time", "At ten times the size", "Peak memory there"])]
    with tempfile.TemporaryDirectory() as folder:
        for name, unit, size, work_at in linear_paths(Path(folder)):
            small, large = work_at(size), work_at(10 * size)
            seconds = timed(small)[1]
            growth = f"{two_digits(timed(large)[1] / seconds)}×"
            memory = f"{two_digits(peak_megabytes(large))} MB"
            scaling.append(shown([name, f"{size:,} {unit}", duration(seconds), growth, memory]))
    record = {"machine": machine(), "tables": {"Beside peers": peers, "Beside itself": scaling}}
    RECORD.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


main()
