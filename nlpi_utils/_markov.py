"""The paper's kernel (Eq. S7) in linear time.

Its correlation matrix is R = a ρ^|i−j| + b δᵢⱼ, with a + b = 1 and ρ = exp(−1/L_corr): a Markov
chain seen through white noise. A Kalman filter along the embryo factorises it with sums of
positive terms only, so nothing cancels as ρ → 1.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs

from nlpi_utils._correlation import Correlation
from nlpi_utils._validation import Floats, Indices


def recurrence(factor: Floats | float, source: Floats) -> Floats:
    """Solve y[k] = factor[k−1]·y[k−1] + source[k] along the first axis, in compiled code."""
    bands = np.zeros((2, len(source)), order="F")
    bands[1, :-1] = -factor
    solution, _ = dtbtrs(bands, source, uplo="L", diag="U", overwrite_b=True)
    return solution


class MarkovCorrelation(Correlation):
    """Exponential correlations plus white noise, for a signal u[k] = u[0]·exp(−k·signal_decay)."""

    def __init__(
        self, signal: Floats, signal_decay: float, corr_length: float, noise_ratio: float
    ) -> None:
        super().__init__(signal)
        self._signal_decay = signal_decay
        self._decay = 1 / corr_length if corr_length > 0 else math.inf
        self._rho = math.exp(-self._decay)
        self._renewal = -math.expm1(-2 * self._decay)  # 1 − ρ²
        total = math.hypot(1, noise_ratio)
        self._intrinsic = (1 / total) ** 2
        self._extrinsic = (noise_ratio / total) ** 2 if total < math.inf else 1.0

    def block(self, cells: Indices) -> Floats:
        distance = np.abs(cells[..., :, None] - cells[..., None, :])
        by_distance = self._extrinsic * self._rho ** np.arange(distance.max() + 1)
        by_distance[0] = 1
        return by_distance[distance]

    def sample(self, n_embryos: int, rng: np.random.Generator) -> Floats:
        kicks = rng.standard_normal((n_embryos, self.n_cells))
        kicks[:, 1:] *= math.sqrt(self._renewal)
        draws = recurrence(self._rho, kicks.T).T
        draws *= math.sqrt(self._extrinsic)
        draws += rng.normal(0, math.sqrt(self._intrinsic), draws.shape)
        return draws[..., None]

    def require_invertible(self, n_cells: int) -> None:
        if n_cells > 1 and self._intrinsic == 0 and self._renewal == 0:
            raise ValueError(
                "corr_length=inf with noise_ratio=inf leaves a single fluctuating mode, so the "
                "covariance is singular; make one of the two finite"
            )

    def log_det_ratio(self) -> float:
        return float(np.log(self._predicted_variance[1:] + self._intrinsic).sum())

    def rlp_fisher(self, radius: int) -> Floats:
        # The kernel is stationary and the signal geometric, so one table serves every window.
        left, right = self._neighbour_counts(radius)
        first = np.arange(self.n_cells) - left
        return self.signal[first, 0] ** 2 * self._window_fisher[left + right]

    def alp_fisher(self, radius: int) -> Floats:
        left, right = self._neighbour_counts(radius)
        before, after = self._predicted_variance[left], self._predicted_variance[right]
        if self._extrinsic == 0:
            return self.local_fisher()
        # Each side's estimate includes the prior, so the sum of precisions counts it twice.
        unexplained = before / (1 + before * (1 / after - 1 / self._extrinsic))
        return self.local_fisher() / (unexplained + self._intrinsic)

    def _neighbour_counts(self, radius: int) -> tuple[Indices, Indices]:
        left = np.minimum(np.arange(self.n_cells), radius)
        return left, left[::-1]

    @cached_property
    def _predicted_variance(self) -> Floats:
        """P[k]: the extrinsic variance at a cell, given the readings of the k cells before it."""
        self.require_invertible(self.n_cells)
        a, b, renewal = self._extrinsic, self._intrinsic, self._renewal
        variance = np.full(self.n_cells, a)
        if b == 0 or a == 0 or self._rho == 0:
            variance[1:] *= renewal
            return variance
        drift = renewal * (a - b)
        root = math.sqrt(drift**2 + 4 * a * b * renewal)
        limit = (drift + root) / 2 if drift >= 0 else 2 * a * b * renewal / (root - drift)
        # The filter's update is a Möbius map, so its distance from the limit has a closed form.
        rate = 2 * (self._decay + math.log1p(limit / b))
        steps = np.arange(self.n_cells)
        elapsed = np.expm1(-rate * steps) / math.expm1(-rate) if rate > 0 else steps
        excess = a - limit
        return limit + excess * np.exp(-rate * steps) / (1 + excess / (limit + b) * elapsed)

    @cached_property
    def _window_fisher(self) -> Floats:
        """F[k]: uᵀ R⁻¹ u over k + 1 adjacent cells, the first of which has u = 1."""
        innovation_variance = self._predicted_variance + self._intrinsic
        source = np.ones(self.n_cells)
        source[1:] = np.exp(-self._signal_decay * np.arange(self.n_cells - 1))
        source[1:] *= math.expm1(-self._signal_decay) - math.expm1(-self._decay)
        innovation = recurrence(self._rho * self._intrinsic / innovation_variance[:-1], source)
        return np.cumsum(innovation**2 / innovation_variance)
