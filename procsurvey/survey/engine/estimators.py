"""Estimators, each a function of weighted totals with its gradient."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.survey.engine.design import Groups
from procsurvey.survey.engine.totals import ONE, Term


@dataclass(frozen=True, eq=False)
class Estimator:
    """A function of weighted totals (`value`), with its gradient for linearisation.

    The gradient is `scale` times `direction`. They are kept apart so that y - R x is formed first,
    and is exactly 0 where it should be.
    """

    value: Callable[..., Floats]
    scale: Callable[..., Floats]
    direction: Callable[..., tuple[Floats, ...]]


def quotient(top: Floats, bottom: Floats | float) -> Floats:
    """Divide, giving a missing value where the bottom is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)


def _residual(top: Floats, bottom: Floats) -> tuple[Floats, ...]:
    return np.ones_like(top), -quotient(top, bottom)


TOTAL = Estimator(lambda y: y, np.ones_like, lambda y: (np.ones_like(y),))
QUOTIENT = Estimator(quotient, lambda y, x: quotient(np.ones_like(y), x), _residual)
EXP_QUOTIENT = Estimator(
    lambda y, x: np.exp(quotient(y, x)), lambda y, x: quotient(np.exp(quotient(y, x)), x), _residual
)


class Query(NamedTuple):
    """A request to apply an estimator to the totals of some terms, in every group and level.

    It uses the rows where all of the terms, and all of `needs`, are present.
    """

    estimator: Estimator
    terms: tuple[Term, ...]
    groups: Groups
    needs: tuple[Term, ...] = ()
    centred: bool = False
    """Whether adding a constant to the first term adds the same to the estimate, as for a mean.

    Such a term can be totalled about a centre, which saves precision.
    """


def total(term: Term, groups: Groups, needs: tuple[Term, ...] = ()) -> Query:
    return Query(TOTAL, (term,), groups, needs)


def mean(term: Term, groups: Groups, needs: tuple[Term, ...] = ()) -> Query:
    """Request a mean or, for a term with levels, their proportions."""
    return Query(QUOTIENT, (term, ONE), groups, needs, centred=term.source is not None)


def ratio(top: Term, bottom: Term, groups: Groups) -> Query:
    """Request every level of the top over every level of the bottom, the top varying slowest."""
    return Query(QUOTIENT, (top, bottom), groups)


def geometric_mean(term: Term, groups: Groups) -> Query:
    """Request a geometric mean, which is missing in a group that has a value of zero or less."""
    return Query(EXP_QUOTIENT, (Term(term.source, log=True), ONE), groups)
