"""Positional errors and the RLP and ALP gains (Eqs. 3, 5, 6, 8) from a sample."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from nlpi_utils._analysis import wishart
from nlpi_utils._analysis.estimate import Estimate, Undetermined
from nlpi_utils._analysis.jackknife import Jackknife
from nlpi_utils._analysis.slopes import best_curve
from nlpi_utils._correlation import BATCH_FLOATS, windows
from nlpi_utils._progress import progress
from nlpi_utils._validation import Floats, MemoryLimitError, require_memory

PRIORS = ("local", "rlp", "alp")
RESOLVED = 3  # a slope counts when it is this many standard errors from 0
MIN_RESOLVED_SHARE = 0.2
TO_BITS = 1 / (2 * math.log(2))  # from the log of a Fisher information


@dataclass
class Bounds:
    """Gains and errors by prior. What could not be computed is in neither `by_cell` nor a value."""

    slope: Floats  # (cells, genes)
    curves: list[str]
    resolved: NDArray[np.bool_]
    gain: dict[str, Estimate] = field(default_factory=dict)
    error: dict[str, Estimate] = field(default_factory=dict)
    by_cell: dict[str, Floats] = field(default_factory=dict)  # σ_x; NaN where unresolved


def estimate_bounds(
    profiles: Floats,
    positions: Floats,
    radius: int,
    shrinkage: float,
    jackknife: Jackknife,
    rng: np.random.Generator,
) -> Bounds:
    curves = [best_curve(gene, positions) for gene in np.moveaxis(profiles, 2, 0)]
    slopes = jackknife.means(np.stack([curve.slopes for curve in curves], axis=2))
    sd = profiles.std(axis=0)
    resolved = _resolved(slopes, sd / np.ptp(positions), jackknife)
    bounds = Bounds(slopes[0], [curve.name for curve in curves], resolved)
    scores, signal = (profiles - profiles.mean(axis=0)) / sd, slopes / sd

    missing: dict[str, Undetermined] = {}
    log_fisher: dict[str, Floats] = {}
    try:
        log_fisher["local"] = _log_fisher(scores, signal, 0, 0, jackknife)[0]
        nonlocal_ = _log_fisher(scores, signal, radius, shrinkage, jackknife)
        if shrinkage and radius:
            nonlocal_ -= _by_chance(scores, signal, radius, shrinkage, jackknife, rng)
        log_fisher["rlp"], log_fisher["alp"] = nonlocal_
    except Undetermined as why:
        missing = {prior: why for prior in PRIORS if prior not in log_fisher}
    flat = Undetermined(
        f"The mean's slope stands out from its noise at only {resolved.sum()} of {len(resolved)} "
        f"positions, and Eq. 2 diverges where the mean is flat.",
        "Restrict the range to where the profile changes, or measure more embryos.",
    )
    enough = resolved.mean() >= MIN_RESOLVED_SHARE

    for prior in PRIORS:
        bounds.error[prior] = bounds.gain[prior] = Estimate.missing(missing.get(prior, flat))
        if prior in missing:
            continue
        bounds.by_cell[prior] = np.full(len(resolved), np.nan)
        at_resolved = log_fisher[prior][..., resolved]
        bounds.by_cell[prior][resolved] = np.exp(-jackknife.corrected(at_resolved[1]) / 2)
        gain = (log_fisher[prior] - log_fisher["local"]) * TO_BITS
        if enough:
            bounds.error[prior] = _exponential(_average(-at_resolved / 2, jackknife))
            bounds.gain[prior] = _average(gain[..., resolved], jackknife)
        if prior == "alp" and profiles.shape[2] == 1:  # the slope cancels (Eq. 9)
            bounds.gain[prior] = _average(gain, jackknife)
    return bounds


def _resolved(slopes: Floats, scale: Floats, jackknife: Jackknife) -> NDArray[np.bool_]:
    """Mark the cells where some gene's slope stands out from its noise, and from rounding."""
    threshold = stdtrit(jackknife.n_groups - 1, 1 - ndtr(-RESOLVED) / slopes.shape[2])
    noise = np.maximum(jackknife.standard_error(slopes), 1e-9 * scale)
    return (np.abs(slopes[0]) > threshold * noise).any(axis=1)


def _average(values: Floats, jackknife: Jackknife) -> Estimate:
    """Average over cells. The slopes' noise sets the bias left, and all noise sets the interval."""
    all_vary, slopes_vary = values.mean(axis=-1)
    return jackknife.estimate(jackknife.corrected(slopes_vary), all_vary)


def _exponential(log: Estimate) -> Estimate:
    return Estimate(*(math.exp(x) for x in (log.value, log.low, log.high) if x is not None))


def _log_fisher(
    scores: Floats, signal: Floats, radius: int, shrinkage: float, jackknife: Jackknife
) -> Floats:
    """Return replicates of ln(Fisher information), less the Wishart bias if nothing is shrunk.

    The axes are: RLP or ALP; the covariance varies or is held; replicates; cells.
    """
    n_embryos, n_cells, n_genes = scores.shape
    shrinkage = shrinkage if radius else 0
    widest = min(2 * radius + 1, n_cells) * n_genes
    if not shrinkage and jackknife.counts.min() <= widest + 1:
        raise Undetermined(
            f"A neighbourhood holds {widest} readings, too many for {n_embryos} embryos.",
            f"Measure at least {widest + 2 + -(-(widest + 2) // 49)} embryos, lower the radius, "
            f"or opt in to shrinkage.",
        )
    per_window = widest * max(len(signal) * widest, n_embryos)
    try:
        require_memory(4 * per_window, "A neighbourhood", "lower the radius")
    except MemoryLimitError as error:
        raise Undetermined(f"{error}.", "Lower the radius, or bin to fewer cells.") from None
    singular = Undetermined(
        "Within a neighbourhood some readings are exact combinations of others, as after "
        "smoothing or interpolating.",
        "Use the raw profiles, bin to fewer cells, lower the radius, or opt in to shrinkage.",
    )
    shared = radius == n_cells - 1  # every cell has the same neighbourhood
    batches = windows(n_cells, radius, n_cells if shared else max(BATCH_FLOATS // per_window, 1))
    # A flat mean has no direction. Any other gives one gene's ALP gain, and is used for no more.
    signal = np.where((np.abs(signal) < 1e-100).all(axis=2, keepdims=True), 1e-100, signal)
    result = np.empty((2, 2, len(signal), n_cells))
    for focal, cells in progress(list(batches), "Gains"):
        own = (focal - cells[:, 0])[:, None] * n_genes + np.arange(n_genes)
        window = np.zeros_like(focal) if shared else np.arange(len(focal))
        cells = cells[:1] if shared else cells
        covariance = jackknife.covariances(scores[:, cells].reshape(n_embryos, len(cells), -1))
        size = covariance.shape[-1]
        cell_of = np.arange(size) // n_genes
        covariance *= np.where(cell_of[:, None] == cell_of, 1, 1 - shrinkage)
        wishart.factor(covariance, singular if radius else wishart.dependent_genes())
        precision = np.linalg.inv(covariance)
        at_focal = precision[:, window[:, None, None], own[:, :, None], own[:, None, :]]
        bias = (
            np.zeros(len(signal)) if shrinkage else wishart.log_inverse_bias(jackknife.counts, size)
        )
        forms = [
            (precision, signal[:, cells].reshape(len(signal), len(cells), -1)),
            (at_focal, signal[:, focal]),
        ]
        for out, (matrix, u) in zip(result, forms, strict=True):
            out[0][:, focal] = np.log(_quadratic(matrix, u)) - bias[:, None]
            out[1][:, focal] = np.log(_quadratic(matrix[:1], u)) - bias[0]
    return result


def _quadratic(matrix: Floats, vector: Floats) -> Floats:
    return ((matrix @ vector[..., None])[..., 0] * vector).sum(axis=-1)


def _by_chance(
    scores: Floats,
    signal: Floats,
    radius: int,
    shrinkage: float,
    jackknife: Jackknife,
    rng: np.random.Generator,
) -> Floats:
    """Return the bias of a shrunk ln(Fisher information), as shuffled embryos show it."""

    def log_fisher(sample: Floats, amount: float) -> Floats:
        return _log_fisher(sample, signal, radius, amount, jackknife)[:, :1, :1]

    shuffles = (wishart.shuffled(scores, rng) for _ in range(wishart.SHUFFLES))
    invented = np.mean([log_fisher(sample, shrinkage) for sample in shuffles], axis=0)
    return invented - log_fisher(scores, 1) + wishart.log_inverse_bias(len(scores), scores.shape[2])
