"""Read measured profiles from the files that labs save.

A file becomes a `Table` of cells (_text, _workbook) or named arrays (_numpy_files, _matlab).
Those become a `Sample` (_wide, _long, _variables), which _trimming cuts to a complete array.
Every step that interprets or drops something adds a line to the account.
"""

from nlpi_utils._reading._read import Measurements, read_profiles

__all__ = ["Measurements", "read_profiles"]
