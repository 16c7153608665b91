"""Run independent numpy tasks on two cores, and take their results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def in_two_threads(
    function: Callable[[T], U], items: Iterable[T], threaded: bool = True
) -> Iterator[U]:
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


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, each made in another thread while the caller uses the one before."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
