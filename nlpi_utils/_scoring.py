"""The gain of a readout: transform the profiles, decode locally, compare with the raw profiles.

The transformed reading counts as Gaussian at each cell, and its slope is the finite difference
of its mean. That is what an experimentalist would compute from the output profiles alone.
"""

from typing import NamedTuple

import numpy as np

from nlpi_utils._correlation import gain_in_bits
from nlpi_utils._ensemble import Ensemble
from nlpi_utils._fisher import fisher_information
from nlpi_utils._information import positional_information
from nlpi_utils._validation import Floats, finite_array

JACKKNIFE_GROUPS = 20


class SampledGain(NamedTuple):
    """A gain in bits, with its values on leaving out each group of embryos in turn.

    Gains measured on the same embryos share their noise. To get the standard error of a
    difference, subtract the `replicates` and pass them to `jackknife_error`.
    """

    value: float
    replicates: Floats

    @property
    def standard_error(self) -> float:
        return float(jackknife_error(self.replicates))


def jackknife_error(replicates: Floats) -> Floats:
    """Return the standard error from leave-one-group-out values along the last axis."""
    return np.sqrt((replicates.shape[-1] - 1) * replicates.var(axis=-1))


def gain_from_moments(
    ensemble: Ensemble, mean: Floats, variance: Floats, method: str = "small_noise"
) -> float:
    """Return the PI of a one-gene readout with this mean and variance, less the ensemble's."""
    return float(_gains(ensemble, mean[None], variance[None], method)[0])


def linear_gain(ensemble: Ensemble, matrix: Floats, method: str = "small_noise") -> float:
    """Return the exact gain of the readout L g, whose covariance is L C Lᵀ."""
    variance = ((matrix @ ensemble.covariance) * matrix).sum(axis=1)
    return gain_from_moments(ensemble, matrix @ ensemble.mean, variance, method)


def sampled_gain(ensemble: Ensemble, outputs: Floats, method: str = "small_noise") -> SampledGain:
    """Return the gain of any readout, from its (embryos, cells) `outputs` on sampled embryos."""
    outputs = finite_array("outputs", outputs)
    if outputs.shape[1:] != (ensemble.n_cells,) or len(outputs) < JACKKNIFE_GROUPS:
        raise ValueError(
            f"outputs must have shape (embryos, {ensemble.n_cells}), with at least "
            f"{JACKKNIFE_GROUPS} embryos for the standard error, got {outputs.shape}"
        )
    centre = outputs.mean(axis=0)
    groups = np.array_split(outputs - centre, JACKKNIFE_GROUPS)
    counts = np.array([len(group) for group in groups])
    sums = np.array([group.sum(axis=0) for group in groups])
    squares = np.array([np.einsum("ec,ec->c", group, group) for group in groups])
    # The first row keeps every group, and each of the others leaves one out.
    kept = 1 - np.eye(1 + JACKKNIFE_GROUPS, JACKKNIFE_GROUPS, k=-1)
    n, total = (kept @ counts)[:, None], kept @ sums
    variances = (kept @ squares - total**2 / n) / (n - 1)
    gains = _gains(ensemble, centre + total / n, variances, method)
    return SampledGain(float(gains[0]), gains[1:])


def _gains(ensemble: Ensemble, means: Floats, variances: Floats, method: str) -> Floats:
    """Return a gain for each row of the (readouts, cells) moments."""
    if not (variances > 0).all():
        raise ValueError(
            f"the readout has no noise at cell {np.argmin(variances.min(axis=0))}, so its gain is "
            f"undefined; choose a readout that leaves some"
        )
    sds, x = np.sqrt(variances), ensemble.positions
    if method == "small_noise":
        # Passed as the genes of one ensemble, all the readouts get their slopes in one step.
        fishers = Ensemble._independent(means.T, sds.T, x)._correlation.signal.T ** 2
        alone = fisher_information(ensemble)
        return np.array([gain_in_bits(fisher, alone) for fisher in fishers])
    baseline = positional_information(ensemble, method)
    readouts = (Ensemble._independent(mean, sd, x) for mean, sd in zip(means, sds, strict=True))
    return np.array([positional_information(readout, method) for readout in readouts]) - baseline
