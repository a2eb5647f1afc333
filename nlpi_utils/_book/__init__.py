"""What the chapters use to check and show their results. Not part of the public interface."""

from nlpi_utils._book import check, plot
from nlpi_utils._book._table import table

__all__ = ["check", "plot", "table"]
