"""Fisher information about position, and the error and gain that follow from it (Eqs. 3–9)."""

import numpy as np

from nlpi_utils import _validation as valid
from nlpi_utils._ensemble import Ensemble, require_ensemble
from nlpi_utils._validation import Floats

PRIORS = ("local", "rlp", "alp")


def fisher_information(
    ensemble: Ensemble, prior: str = "local", radius: int | None = None
) -> Floats:
    r"""Return each cell's Fisher information about its position, in 1/length².

    ========= ===================================================================== ======
    prior     Fisher information                                                    Eq.
    ========= ===================================================================== ======
    "local"   :math:`\bar g_i'^2 / C_{ii}`                                          S4
    "rlp"     :math:`\bar{\mathbf g}'^\top C_{\mathcal N}^{-1} \bar{\mathbf g}'`    S15
    "alp"     :math:`\bar g_i'^2 \, [C_{\mathcal N}^{-1}]_{ii}`                     S22
    ========= ===================================================================== ======

    Parameters
    ----------
    ensemble
        The profiles' distribution.
    prior
        What the cell knows about where its neighbours are.
    radius
        The neighbourhood 𝒩 is cells i − radius … i + radius, cut at the edges. None takes all.
    """
    require_ensemble(ensemble)
    prior = valid.choice("prior", prior, PRIORS)
    radius = valid.neighbourhood_radius(radius, ensemble.n_cells)
    correlation = ensemble._correlation
    if prior == "local" or radius == 0:
        return correlation.local_fisher()
    return correlation.rlp_fisher(radius) if prior == "rlp" else correlation.alp_fisher(radius)


def positional_error(ensemble: Ensemble, prior: str = "local", radius: int | None = None) -> Floats:
    """Return σ_x = 1/√(Fisher information) for each cell, in units of position (Eqs. 5, 6, 8).

    The arguments are those of :func:`fisher_information`. Where the mean is flat, σ_x is infinite.
    """
    with np.errstate(divide="ignore"):
        return 1 / np.sqrt(fisher_information(ensemble, prior, radius))


def information_gain(ensemble: Ensemble, prior: str, radius: int | None = None) -> float:
    """Return ΔPI = ⟨log₂(σ_x,local / σ_x,prior)⟩ in bits: Eq. 3, with each term from Eq. 2.

    The arguments are those of :func:`fisher_information`.
    """
    nonlocal_fisher = fisher_information(ensemble, prior, radius)
    return (mean_log2(nonlocal_fisher) - mean_log2(fisher_information(ensemble))) / 2


def mean_log2(fisher: Floats) -> float:
    """Average log₂ of the Fisher information over the cells, as Eq. 2 does."""
    if not fisher.all():
        raise ValueError(
            f"the mean profile is flat at cell {np.argmin(fisher)}, where Eq. 2 diverges; leave "
            f'out flat regions, or use positional_information(ensemble, method="direct")'
        )
    return float(np.log2(fisher).mean())
