"""Table requests: `a*b`, `(a b)*c`, `x1-x3*y`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, product
from math import prod
from typing import TypeVar

from procsurvey.errors import Span
from procsurvey.language import common
from procsurvey.language.nodes import Node, Option, VariableItem, ast_node
from procsurvey.language.parser import Builders
from procsurvey.limits import EXPRESSION_DEPTH, LIST_LENGTH

V = TypeVar("V")


@ast_node
class Group(Node):
    """Requests in parentheses. With none, it is the overall total that TYPES writes `()`."""

    requests: tuple[Request, ...]


@ast_node
class Request(Node):
    """One table request: variables or groups joined by asterisks."""

    factors: tuple[VariableItem | Group, ...]


@ast_node
class Tables(Node):
    """TABLES requests </ options>;"""

    requests: tuple[Request, ...]
    options: tuple[Option, ...] = ()


def _tables(
    _keyword: Node, requests: tuple[Request, ...], options: tuple[Option, ...] | None, *, span: Span
) -> Tables:
    return Tables(requests, options or (), span=span)


BUILDERS: Builders = {
    "requests_statement": _tables,
    "request": lambda *factors, span: Request(factors, span=span),
    "request_group": lambda *requests, span: Group(requests, span=span),
}
USAGE = "a list such as a a*b (a b)*c, then / and any options"
TABLES = common.rule("requests_statement", "tables", builders=BUILDERS, usage=USAGE)


def expand_requests(
    requests: Iterable[Request], lookup: Callable[[VariableItem], Sequence[V]], depth: int = 0
) -> list[tuple[V, ...]]:
    """The variables of each table, the first factor varying slowest.

    `lookup` gives the variables that a name or a list stands for.
    """
    tables: list[tuple[V, ...]] = []
    for request in requests:
        EXPRESSION_DEPTH.check(depth, request.span)
        choices: list[list[tuple[V, ...]]] = []
        for factor in request.factors:
            if not isinstance(factor, Group):
                choices.append([(variable,) for variable in lookup(factor)])
            elif factor.requests:
                choices.append(expand_requests(factor.requests, lookup, depth + 1))
        LIST_LENGTH.check(len(tables) + prod(map(len, choices)), request.span)
        tables += [tuple(chain(*parts)) for parts in product(*choices)]
    return tables
