"""Gains of Level II's readouts over a grid of correlation lengths and kernel radii."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlpi_utils._algorithms import convolve
from nlpi_utils._gradient import gradient_ensemble
from nlpi_utils._progress import progress
from nlpi_utils._scoring import JACKKNIFE_GROUPS, jackknife_error, linear_gain, sampled_gain
from nlpi_utils._validation import Floats

Readout = Callable[[Floats, Any], Floats]  # (profiles, radius) → outputs

LENGTHS = (0, 1, 3, 10, 30, 100, 300, 1000, 1e4, np.inf)
RADII = (1, 2, 3, 5, 8, 12, 20, 30, 45, 65, 90)
# From radius 51, a uniform window gives the middle cells one mean, and Eq. 2 diverges.
POOLING_RADII = {"exponential": RADII, "gaussian": RADII, "uniform": RADII[:-2]}


@dataclass(frozen=True)
class Gains:
    """An array of gains in bits. Subtracting two keeps track of the embryos that they share."""

    value: Floats
    replicates: Floats  # one more axis: the value on leaving out each group of embryos

    @property
    def error(self) -> Floats:
        """The standard error of each value."""
        return jackknife_error(self.replicates)

    def __getitem__(self, index: Any) -> "Gains":
        return Gains(self.value[index], self.replicates[index])

    def __sub__(self, other: "Gains") -> "Gains":
        return Gains(self.value - other.value, self.replicates - other.replicates)

    def best(self) -> "Gains":
        """Keep the best radius for each correlation length."""
        return self[np.arange(len(self.value)), self.value.argmax(axis=1)]


def kernel_matrix(radius: float, kernel: str = "exponential") -> Floats:
    """Return the matrix L for which `convolve` is g → L g, on the paper's 100 cells."""
    return convolve(np.eye(100), radius, kernel).T


def exact(
    readout: Readout,
    radii: Sequence[Any],
    lengths: Sequence[float] = LENGTHS,
    method: str = "small_noise",
    **ensemble: Any,
) -> Gains:
    """Return the (lengths, radii) gains of a linear readout, from L C Lᵀ."""
    ensembles = [gradient_ensemble(corr_length=length, **ensemble) for length in lengths]
    matrices = [readout(np.eye(ensembles[0].n_cells), radius).T for radius in radii]
    value = np.array([[linear_gain(ens, L, method) for L in matrices] for ens in ensembles])
    return Gains(value, np.repeat(value[..., None], JACKKNIFE_GROUPS, axis=-1))


def simulated(
    readout: Readout,
    radii: Sequence[Any],
    lengths: Sequence[float] = LENGTHS,
    method: str = "small_noise",
    *,
    n_embryos: int = 1000,
    **ensemble: Any,
) -> Gains:
    """Return the (lengths, radii) gains of any readout. Every call scores the same embryos."""
    rows = []
    for length in progress(lengths, "correlation lengths"):
        ens = gradient_ensemble(corr_length=length, **ensemble)
        embryos = ens.sample(n_embryos, rng=0)
        rows.append([sampled_gain(ens, readout(embryos, radius), method) for radius in radii])
    return Gains(
        np.array([[gain.value for gain in row] for row in rows]),
        np.array([[gain.replicates for gain in row] for row in rows]),
    )
