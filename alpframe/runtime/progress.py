"""Progress bars that appear only on a terminal, and only once work has taken a while."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

_PATIENCE_SECONDS = 2.0


@contextmanager
def counter(unit: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """Give a function to call once for each finished step."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(
        None, "alpframe", total, leave=False, unit=f" {unit}", delay=_PATIENCE_SECONDS
    ) as bar:
        yield bar.update


def progress(items: Iterable[Item], unit: str, total: int | None = None) -> Iterator[Item]:
    """Pass ``items`` through, counting them."""
    with counter(unit, total) as tick:
        for item in items:
            yield item
            tick()
