"""Which positions can be used, and what in the sample breaks the estimators' assumptions."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nlpi_utils._analysis.estimate import Note
from nlpi_utils._analysis.readouts import FOLDS
from nlpi_utils._validation import Floats

FEW_EMBRYOS = 20
MANY_POSITIONS = 200
HEAVY_TAILS = 2  # excess kurtosis
SIGNIFICANT = 4  # standard errors


def varying(profiles: Floats) -> NDArray[np.bool_]:
    """Mark the (cells, genes) that still vary when any tenth of the embryos is left out."""
    usual = np.median(profiles, axis=0)
    differing = (np.abs(profiles - usual) > 1e-9 * np.abs(usual)).sum(axis=0)
    return differing > math.ceil(len(profiles) / FOLDS)


def sample_notes(profiles: Floats) -> Iterator[Note]:
    n_embryos, n_cells, _ = profiles.shape
    if n_embryos < FEW_EMBRYOS:
        yield Note(
            "few_embryos",
            f"With {n_embryos} embryos the corrections are large, and the intervals are rough.",
            f"Measure at least {FEW_EMBRYOS} embryos.",
        )
    if n_cells > MANY_POSITIONS:
        yield Note(
            "many_positions",
            f"Each of the {n_cells} positions counts as a cell. If they are pixels, CI and the "
            f"gains include noise that no cell could exploit.",
            "Bin to one value a cell.",
        )
    scores = (profiles - profiles.mean(axis=0)) / profiles.std(axis=0)
    kurtosis = ((scores**2) ** 2).mean() - 3
    if kurtosis > max(HEAVY_TAILS, SIGNIFICANT * math.sqrt(24 / n_embryos)):
        yield Note(
            "heavy_tails",
            f"The noise has heavier tails than a Gaussian (excess kurtosis {kurtosis:.1f}), and "
            f"every number here assumes a Gaussian.",
            f"Look for outliers, starting with embryo {np.argmax((scores**4).sum(axis=(1, 2)))} "
            f"(counting from 0).",
        )
    level = scores.mean(axis=(1, 2))
    if level.std() > 1e-6:
        serial = (level[1:] * level[:-1]).mean() / level.var()
        if serial > SIGNIFICANT / math.sqrt(n_embryos):
            yield Note(
                "ordered_embryos",
                f"Consecutive embryos have similar levels (correlation {serial:.2f}), as when "
                f"they come in batches or are sorted. The intervals assume independent embryos.",
                "If there are batches or stages, analyse each on its own.",
            )
