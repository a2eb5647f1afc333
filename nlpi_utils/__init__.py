"""Positional and correlational information in morphogen profiles.

Information is in bits. Profiles have shape (embryos, cells), with a last axis for genes where
there are several. Only the names in ``__all__`` are public.
"""

from nlpi_utils._algorithms import convolve, normalize
from nlpi_utils._analysis import analyze
from nlpi_utils._circuit import Circuit
from nlpi_utils._decoding import Decoder
from nlpi_utils._ensemble import Ensemble
from nlpi_utils._fisher import fisher_information, information_gain, positional_error
from nlpi_utils._gradient import gradient_ensemble
from nlpi_utils._information import correlational_information, positional_information
from nlpi_utils._reading import read_profiles
from nlpi_utils._soft_prior import SoftPrior

__all__ = [
    "Circuit",
    "Decoder",
    "Ensemble",
    "SoftPrior",
    "analyze",
    "convolve",
    "correlational_information",
    "fisher_information",
    "gradient_ensemble",
    "information_gain",
    "normalize",
    "positional_error",
    "positional_information",
    "read_profiles",
]
