"""Estimates from measured embryos, corrected for the size of the sample."""

from nlpi_utils._analysis.driver import analyze

__all__ = ["analyze"]
