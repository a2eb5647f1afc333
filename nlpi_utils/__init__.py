"""Positional and correlational information in morphogen profiles.

Information is in bits. Profiles have shape (embryos, cells), with a last axis for genes where
there are several. Only the names in ``__all__`` are public.
"""

from nlpi_utils._algorithms import convolve, normalize
from nlpi_utils._decoding import Decoder
from nlpi_utils._ensemble import Ensemble
from nlpi_utils._fisher import fisher_information, information_gain, positional_error
from nlpi_utils._gradient import gradient_ensemble
from nlpi_utils._information import correlational_information, positional_information

__all__ = [
    "Decoder",
    "Ensemble",
    "convolve",
    "correlational_information",
    "fisher_information",
    "gradient_ensemble",
    "information_gain",
    "normalize",
    "positional_error",
    "positional_information",
]

_LAZY = {
    "Circuit": "_circuit",
    "SoftPrior": "_soft_prior",
    "analyze": "_analysis",
    "read_profiles": "_reading",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(__import__(f"nlpi_utils.{_LAZY[name]}", fromlist=[name]), name)
