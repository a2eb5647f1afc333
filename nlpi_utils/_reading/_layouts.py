"""Tell a long table from a wide one."""

from nlpi_utils._reading._long import find_long_layout, read_long
from nlpi_utils._reading._request import Request
from nlpi_utils._reading._sample import Sample
from nlpi_utils._reading._table import Table
from nlpi_utils._reading._wide import read_wide
from nlpi_utils._reading._wording import argument


def read_table(table: Table, variables: list[str], request: Request) -> Sample:
    if layout := find_long_layout(table, request):
        return read_long(layout, variables, request)
    if variables:
        raise ValueError(
            f"there is no sheet or gene {argument(variables[0])}: this is one wide table, which "
            f"holds one gene; leave out --variable"
        )
    return read_wide(table, request)
