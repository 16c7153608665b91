"""Say where the limits that SURVEYMEANS prints follow the rule but mean little or nothing."""

from __future__ import annotations

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.procs.survey.design.step import Caution
from procsurvey.procs.survey.surveymeans.analysis import Analysis
from procsurvey.survey.engine.sample_counts import SampleCounts
from procsurvey.survey.statistics.quantiles import Quantiles

_NO_WIDTH = Caution(
    "Some limits have no width, as the standard error is 0, for {}. Unless the design fixes such "
    "an estimate, that shows only that the sampled PSUs agree, and not that it is exact.",
    is_warning=False,
)
_NO_DEGREES = Caution(
    "there are no degrees of freedom, and so no limits or p-values, for {}",
    "they are PSUs minus strata; merge strata, or make the units that were sampled the PSUs",
)
_MISSED = Caution(
    "the NONSYMCL limits do not contain their estimate for {}. They are centred on the share at "
    "or below the quantile, which tied values move away from the percentile",
    "leave out NONSYMCL; for a variable with few values, report their proportions with CLASS",
)


def review_limits(
    analysis: Analysis, name: str, variance: Floats, sample_counts: SampleCounts
) -> None:
    """Report limits that have no width or no degrees of freedom.

    `variance` is rows by groups. Groups in one PSU have a warning of their own.
    """
    review, label = analysis.review(sample_counts), analysis.domains.label
    examined, item = review.examined(name), name + (label and f" in domains of {label}")
    if not variance.all() and (variance[:, examined] == 0).any():
        analysis.survey.step.add_caution(_NO_WIDTH, item)
    df = sample_counts.df(analysis.nonempty)
    if not df.all() and ((df == 0) & (sample_counts.psus > 1))[examined].any():
        analysis.survey.step.add_caution(_NO_DEGREES, item)


def review_unsymmetric_limits(
    analysis: Analysis, name: str, quantiles: Quantiles, sample_counts: SampleCounts
) -> None:
    """Warn of NONSYMCL limits that do not contain their quantile."""
    assert quantiles.interval is not None
    (lower, upper), value, frame = quantiles.interval, quantiles.value, analysis.survey.frame
    slack = 1e-12 * np.abs(value)
    missed = (value < lower - slack) | (value > upper + slack)
    missed &= analysis.review(sample_counts).examined(name)
    for at, group in np.argwhere(missed).tolist():
        places = [analysis.domains.crossing.describe(group), frame.place * bool(frame.group.by)]
        where = "".join(f" in {place}" for place in places if place)
        item = f"percentile {analysis.requested.percents[at]:g} of {name}{where}"
        analysis.survey.step.add_caution(_MISSED, item)
