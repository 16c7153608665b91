"""LAG and DIF. Each call in the text has a queue of its own, which moves only when it runs."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any

from procsurvey.errors import Span
from procsurvey.expressions.signature import Function
from procsurvey.expressions.terms import Apply, Element, Term, blank_of, constant


@dataclass(frozen=True, eq=False)
class Queues:
    """What one call of LAG or DIF remembers: a queue for each variable that it may be given.

    A queue always holds the last `distance` values, the oldest first.
    """

    distance: int
    slots: list[int]
    by_slot: dict[int, deque[Any]]

    def at(self, position: float) -> deque[Any]:
        return self.by_slot[self.slots[int(position)]]


def lag_call(base: str, distance: int, value: Term, argument: Term, span: Span | None) -> Term:
    """Bind a call of LAG or DIF, as `base` says.

    `value` is the `argument` after any conversion. Each variable of an array has a queue of its
    own.
    """
    start = " " * value.length if value.kind == "c" else blank_of("n")
    position: Term = constant(0.0)
    slots = [0]
    if isinstance(argument, Element):
        position, slots = argument.position, [slot.index for slot in argument.members]
    by_slot: dict[int, deque[Any]] = defaultdict(lambda: deque([start] * distance))

    def lag(at: float, present: Any) -> Any:
        queue = by_slot[slots[int(at)]]
        queue.append(present)
        return queue.popleft()

    def dif(at: float, present: float) -> float | str:
        change: float = present - lag(at, present)
        return change if change == change else start

    function = Function("na", "n", dif if base == "dif" else lag)
    queues = Queues(distance, slots, by_slot)
    arguments = (position, value)
    return Apply(value.kind, value.length, function, arguments, base, span, True, state=queues)
