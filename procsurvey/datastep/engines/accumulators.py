"""Work out running totals, minima and maxima from the updates that a batch made.

What is found here is only a guess, which `batches` checks. So the patterns need not be airtight:
a mistake costs time, and cannot change a result.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any, Literal

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.datastep import operations as ops
from procsurvey.datastep.engines.row_order import in_row_order
from procsurvey.expressions.operators import SUM_STATEMENT
from procsurvey.expressions.terms import Apply, Constant, Element, Logical, Slot, Term

Rule = Literal["set", "+", "sum", "min", "max"]
"""How an update combines an operand with the variable. Only + minds a missing value."""

Update = tuple[Rule, Ints, Any]
"""A rule, the rows in which it was applied, and their operands."""


@dataclass(frozen=True)
class Accumulation:
    """A term that combines a variable with `operands`: an argument's number, and its sign."""

    target: Slot | Element
    rule: Rule
    operands: Sequence[tuple[int, int]]


class Accumulators:
    """The statements of a body that accumulate.

    `assignments` are those such as `total + x` and `top = max(top, x)`. In `if x > top then
    top = x`, the test is in `comparisons`, and `guarded` leads from the assignment to the test.
    `slots` has all the variables concerned.
    """

    def __init__(self, body: ops.Body) -> None:
        self.assignments: dict[ops.Assign, Accumulation] = {}
        self.comparisons: dict[Term, Accumulation] = {}
        self.guarded: dict[ops.Assign, Term] = {}
        for operation in ops.walk(body):
            if isinstance(operation, ops.Assign) and (found := _accumulation(operation)):
                self.assignments[operation] = found
            for test, block in operation.branches if isinstance(operation, ops.If) else ():
                self._find_extremes(test, block)
        targets = (a.target for a in (*self.assignments.values(), *self.comparisons.values()))
        self.slots = {slot.index for target in targets for slot in _members(target)}

    def _find_extremes(self, test: Term, block: ops.Body) -> None:
        for term in comparisons_in(test):
            for symbol, (left, right) in zip(term.symbols, pairwise(count()), strict=False):
                low, high = (left, right) if symbol[0] == "<" else (right, left)
                sides: list[tuple[Rule, int, int]] = [("max", low, high), ("min", high, low)]
                for rule, own, other in sides if symbol[0] in "<>" else ():
                    for assign in (each for each in block if isinstance(each, ops.Assign)):
                        is_own = _is_same(assign.target, term.arguments[own])
                        if is_own and _is_same(assign.value, term.arguments[other]):
                            self.comparisons[term] = Accumulation(assign.target, rule, [(other, 1)])
                            self.guarded[assign] = term


def comparisons_in(test: Term) -> Iterator[Apply]:
    """The comparisons of numbers that AND, OR and NOT make a test of."""
    if isinstance(test, Apply) and test.kind == "b" and test.symbols:
        yield test
    elif isinstance(test, Logical | Apply) and test.kind == "b":
        for part in test.tests if isinstance(test, Logical) else test.arguments:
            yield from comparisons_in(part)


def _members(place: Slot | Element) -> Sequence[Slot]:
    return place.members if isinstance(place, Element) else [place]


def _is_same(left: Term, right: Term) -> bool:
    """Whether two terms are the same variable, or the same element with simple subscripts."""
    if isinstance(left, Element) and isinstance(right, Element) and left.members is right.members:
        return all(map(_is_same, left.position.arguments, right.position.arguments))
    if isinstance(left, Constant) and isinstance(right, Constant):
        return left.value == right.value
    return isinstance(left, Slot) and isinstance(right, Slot) and left.index == right.index


def _accumulation(assign: ops.Assign) -> Accumulation | None:
    target, value = assign.target, assign.value
    if not isinstance(value, Apply) or value.kind != "n":
        return None
    owns = (
        at for at, term in enumerate(value.arguments) if term is target or _is_same(term, target)
    )
    if (own := next(owns, None)) is None:
        return None
    signs = [1, *(-1 if symbol == "-" else 1 for symbol in value.symbols)]
    operands = [(at, signs[at] if value.symbols else 1) for at in range(len(value.arguments))]
    _, own_sign = operands.pop(own)
    if value.name in ("min", "max"):
        return Accumulation(target, "min" if value.name == "min" else "max", operands)
    # Only the first two terms of a sum can change places and leave its rounding as it is.
    if own < 2 and (value.function is SUM_STATEMENT or value.name == "sum"):
        return Accumulation(target, "sum", operands)
    if own < 2 and own_sign > 0 and value.symbols and set(value.symbols) <= {"+", "-"}:
        return Accumulation(target, "+", operands)
    return None


def running_starts(updates: Sequence[Update], first: float, n_rows: int) -> Floats:
    """The value with which each row starts, if the updates are made in row order from `first`."""
    starts, places = in_row_order([rows for _, rows, _ in updates], n_rows)
    steps, is_set = np.empty(starts[-1] + 1), np.zeros(starts[-1] + 1, bool)
    steps[0], is_set[0] = first, True
    for at, (rule, _, operand) in zip(places, updates, strict=True):
        steps[1:][at] = operand
        if rule == "set":
            is_set[1:][at] = True
    rule = next(rule for rule, _, _ in updates if rule != "set")
    return _running(rule, steps, np.flatnonzero(is_set)).take(starts[:-1])


def _running(rule: Rule, steps: Floats, heads: Ints) -> Floats:
    """The value after each step. The steps at `heads` set the value, and so begin a new run."""
    absent, firsts = np.isnan(steps), steps[heads]
    has_missing = bool(absent.any())
    runs = np.arange(len(heads)).repeat(np.diff(heads, append=len(steps)))
    if rule in ("min", "max"):
        # numpy orders complex numbers by their real part first, so each run beats those before.
        sign = 1 if rule == "max" else -1
        keys = runs.astype(np.complex128)
        keys.imag = np.fmax(sign * steps, -np.inf)
        values: Floats = sign * np.maximum.accumulate(keys).imag + 0.0
    else:
        if has_missing:
            steps[absent] = 0.0
        values = _sums(steps, heads, runs) if len(heads) > 1 else np.cumsum(steps)
    if has_missing and (rule == "+" or absent[heads].any()):
        # A missing operand spoils the rest of a + run. Any other is missing until it has a number.
        marks = np.cumsum(absent if rule == "+" else ~absent)
        has_mark = marks > np.append(0, marks[heads[1:] - 1])[runs]
        values[has_mark == (rule == "+")] = np.nan
    values[heads] = firsts
    return values


def _sums(steps: Floats, heads: Ints, runs: Ints) -> Floats:
    """The running sums within each run, added in order.

    bincount and cumsum both add from left to right. So a step that takes a run's own total off
    its end leaves exactly 0 for the next run.
    """
    is_step = np.ones(len(steps) + len(heads) - 1, bool)
    is_step[heads[1:] + np.arange(len(heads) - 1)] = False
    padded = np.empty(len(is_step))
    padded[is_step], padded[~is_step] = steps, -np.bincount(runs, steps)[:-1]
    sums: Floats = np.cumsum(padded, out=padded)[is_step]
    return sums
