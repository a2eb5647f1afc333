"""A progress bar for work that turns out to be slow."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")
QUIET_SECONDS = 2


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Iterate over `items`, with a bar after two seconds, in a terminal or a notebook only.

    The book's build and tests set ``TQDM_DISABLE=1``, so that no bar lands in a page.
    """
    if not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        return items
    from tqdm import tqdm

    return tqdm(items, description, total, leave=False, delay=QUIET_SECONDS)
