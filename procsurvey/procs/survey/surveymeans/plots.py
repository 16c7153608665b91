"""The figures behind SURVEYMEANS's plots."""

from __future__ import annotations

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.procs.survey.surveymeans.analysis import Analysis, AnalysisVariable
from procsurvey.procs.survey.surveymeans.inference import Inference
from procsurvey.report.table import Box, Histogram, Intervals, Plot
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.statistics.quantiles import point_estimates
from procsurvey.survey.statistics.sorted_rows import SortedRows

_MOST_INTERVALS = 60


def of_mean(analysis: Analysis, var: AnalysisVariable, mean: Estimate) -> list[Plot]:
    """The plots of one variable. As in SAS, a categorical variable has none."""
    kinds = analysis.plot_request.kinds
    if not kinds or var.levels is not None or not np.isfinite(mean.value).any():
        return []
    axis = var.variable.label or var.name
    if analysis.domains.label:
        return _by_domain(analysis, var, mean, axis) if "domain" in kinds else []
    found = _distribution(analysis, var, float(mean.value[0, 0]), axis)
    if "replicates" in kinds and analysis.replicates and np.isfinite(mean.variance).all():
        estimates = mean.value[0, 0] + mean.deviations_of(0)
        estimates = estimates[np.isfinite(estimates)]
        edges, percents = _binned(estimates, np.ones(len(estimates)), None)
        title = f"Replicate Means of {var.name}"
        found.append(
            Histogram("ReplicatePlot", title, axis, edges, percents, marker=mean.value[0, 0])
        )
    return found


def _binned(values: Floats, weights: Floats, bins: int | None) -> tuple[Floats, Floats]:
    """The edges of a histogram's bins, and the percent of the weight in each."""
    low, high = values.min(), values.max()
    margin = max(abs(low) * 1e-6, 0.5) if high - low <= 1e-9 * abs(low) else 0
    count = bins or int(min(np.ceil(2 * len(values) ** (1 / 3)), 50))
    sums, edges = np.histogram(values, count, (low - margin, high + margin), weights=weights)
    return edges, 100 * sums / weights.sum()


def _distribution(analysis: Analysis, var: AnalysisVariable, mean: float, axis: str) -> list[Plot]:
    sample, request = analysis.survey.sample, analysis.plot_request
    if not request.kinds & {"summary", "histogram", "boxplot"}:
        return []
    values = analysis.survey.data.values(var.name)
    rows = SortedRows.ascending(values)
    five = point_estimates(sample, SortedRows(values, rows, sample.whole), np.linspace(0, 1, 5))
    low, q1, median, q3, high = five[:, 0].tolist()
    box, title = Box(low, q1, median, q3, high, mean), f"Weighted Distribution of {var.name}"
    edges, percents = _binned(values[rows], sample.weights[rows], request.bins)
    plots = {
        "summary": Histogram("SummaryPanel", title, axis, edges, percents, box),
        "histogram": Histogram("Histogram", title, axis, edges, percents),
        "boxplot": Histogram("BoxPlot", title, axis, None, None, box),
    }
    return [plot for kind, plot in plots.items() if kind in request.kinds]


def _by_domain(analysis: Analysis, var: AnalysisVariable, mean: Estimate, axis: str) -> list[Plot]:
    domains, shown = analysis.domains, analysis.domains.shown
    if len(shown) > _MOST_INTERVALS:
        analysis.survey.step.note(f"{domains.label} has too many domains to plot.")
        return []
    df = mean.sample_counts.df(analysis.nonempty)[shown]
    one_psu = analysis.in_one_psu(mean.sample_counts, var.name)[shown]
    inference = Inference(
        analysis.requested, mean.value[0, shown], mean.variance[0, shown], df, one_psu
    )
    labels = [
        ", ".join(parts) for parts in zip(*(c.text for c in domains.columns(shown)), strict=True)
    ]
    title = f"Mean of {var.name} by {domains.label}, with {analysis.requested.confidence} Limits"
    return [Intervals("DomainPlot", title, axis, labels, inference.value, *inference.limits())]
