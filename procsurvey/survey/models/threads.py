"""Run independent numpy tasks on two cores."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def ordered_map(function: Callable[[T], U], items: Iterable[T], threaded: bool) -> Iterator[U]:
    """As `map`, but if `threaded`, with two calls under way while the next item is made."""
    if not threaded:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(2) as pool:
        coming: deque[Future[U]] = deque()
        for item in items:
            # The context carries numpy's handling of floating-point errors.
            coming.append(pool.submit(copy_context().run, function, item))
            if len(coming) > 2:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
