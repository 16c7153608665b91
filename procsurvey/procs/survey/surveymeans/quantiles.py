"""The Quantiles tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from procsurvey.arrays import Floats, Mask, blocks
from procsurvey.data.dataset import FormatSpec, Variable
from procsurvey.errors import some_of
from procsurvey.procs.survey.design.one_estimate import ReportedEstimate
from procsurvey.procs.survey.design.reported_estimates import intermediate_values_of
from procsurvey.procs.survey.surveymeans import cautions
from procsurvey.procs.survey.surveymeans.analysis import Analysis, AnalysisVariable, TableRows
from procsurvey.procs.survey.surveymeans.inference import Inference
from procsurvey.procs.survey.surveymeans.ods_data_sets import QUANTILE_LABELS, with_stored_columns
from procsurvey.report.columns import BEST, limit_columns, number_column, text_column
from procsurvey.report.table import Table
from procsurvey.survey.engine.sample_counts import SampleCounts
from procsurvey.survey.statistics.quantiles import Quantiles, replicated, woodruff
from procsurvey.survey.statistics.sorted_rows import SortedRows

SMOOTHING_CAUTION = (
    "Replicate quantiles are smoothed by a rule that has not been checked against SAS, so their "
    "standard errors may differ from SAS's. For equal figures, use the VARMETHOD= option "
    "NAIVEQVAR in both programs, or VARMETHOD=TAYLOR."
)

_NAMES = {0: "Min", 25: "Q1", 50: "Median", 75: "Q3", 100: "Max"}
_NAMES |= {10 * k: f"D{k}" for k in range(1, 10) if k != 5}

_MOST_SORTED = 1 << 23
"""Variables share a pass over the replicates while their rows times groupings are this few."""


class QuantileTables:
    """The quantiles of all the analyses of one BY group.

    One sort of a variable serves every analysis.
    """

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        self._found: dict[
            tuple[Analysis, AnalysisVariable], tuple[Quantiles, Floats, Mask, Floats]
        ] = {}
        first = analyses[0]
        if not first.requested.percents:
            return
        step, others = first.survey.step, [s.name for s in first.variables if s.levels is not None]
        if others and "all" not in first.requested.keywords:
            step.warn(f"quantiles are not computed for the categorical {some_of(others)}")
        if first.replicates and first.requested.smooths and first.numeric:
            step.note(SMOOTHING_CAUTION)
        size = first.survey.data.n_rows * len(analyses)
        for some in blocks(len(first.numeric), _MOST_SORTED // size if first.replicates else 1):
            self._estimate(analyses, first.numeric[some])

    def _estimate(self, analyses: Sequence[Analysis], variables: list[AnalysisVariable]) -> None:
        survey, requested = analyses[0].survey, analyses[0].requested
        rankings, p = [], np.array(requested.percents) / 100
        for values in survey.data.read([var.name for var in variables]):
            ascending = SortedRows.ascending(values)
            rankings += [SortedRows(values, ascending, each.domains.groups) for each in analyses]
        results = []
        if analyses[0].replicates:
            results = replicated(survey.sample, rankings, p, requested.smooths)
        for var, own in zip(variables, blocks(len(rankings), len(analyses)), strict=True):
            self._keep(analyses, var, rankings[own], results[own])

    def _keep(
        self,
        analyses: Sequence[Analysis],
        var: AnalysisVariable,
        rankings: list[SortedRows],
        results: list[Quantiles],
    ) -> None:
        """Review and keep one variable's quantiles. With no `results`, make them by Woodruff."""
        sample, requested = analyses[0].survey.sample, analyses[0].requested
        p = np.array(requested.percents) / 100
        all_counts = [sample.sample_counts(ranking.groups, ranking.present) for ranking in rankings]
        dfs = [
            each.df(sample_counts, var.name)
            for each, sample_counts in zip(analyses, all_counts, strict=True)
        ]
        if not results:
            results = [
                woodruff(sample, r, p, requested.alpha, df)
                for r, df in zip(rankings, dfs, strict=True)
            ]
        for analysis, result, sample_counts, df in zip(
            analyses, results, all_counts, dfs, strict=True
        ):
            _record(analysis, var, result, sample_counts, df)
            self._found[analysis, var] = (
                replace(result, shares=(), deviations=None),
                df,
                analysis.in_one_psu(sample_counts, var.name),
                sample_counts.n,
            )
            cautions.review_limits(analysis, var.name, result.variance, sample_counts)
            if "nonsymcl" in requested.settings:
                cautions.review_unsymmetric_limits(analysis, var.name, result, sample_counts)

    def estimates(self, analysis: Analysis) -> dict[AnalysisVariable, Floats]:
        """The whole sample's quantiles, as percents by groups; none for a DOMAIN request."""
        if analysis.domains.label or not analysis.requested.percents:
            return {}
        return {var: self._found[analysis, var][0].value for var in analysis.numeric}

    def tables(self, analysis: Analysis) -> list[Table]:
        variables, requested = analysis.numeric, analysis.requested
        if not (variables and requested.percents):
            return []
        results, dfs, one_psu, counts = zip(
            *(self._found[analysis, var] for var in variables), strict=True
        )
        table_rows = TableRows(analysis.domains, [len(requested.percents)] * len(variables))
        if "nosparse" in requested.settings:
            table_rows.hide_where_zero(counts)
        value, variance = (
            table_rows.figures(getattr(r, name) for r in results) for name in ("value", "variance")
        )
        inference = Inference(
            requested, value, variance, table_rows.figures(dfs), table_rows.figures(one_psu)
        )
        lower, upper = inference.limits()
        if "nonsymcl" in requested.settings:
            ends = (
                table_rows.figures(result.interval[side] for result in results) for side in (0, 1)
            )
            lower, upper = (np.where(inference.untested, np.nan, end) for end in ends)
        percents = table_rows.figures([np.array(requested.percents)[:, None]] * len(variables))
        names = [_NAMES.get(percent, "") for percent in percents.tolist()]
        named = text_column(
            "PercentileLabel",
            "",
            names,
            width=6,
            gap=1,
            spanner="Percentile",
            identifies=True,
            label="Percentile Label",
            length=6,
        )
        fractions = number_column("Quantile", "", percents / 100, BEST, printed=False)
        # SAS marks the first row of each variable but a domain's first.
        marks = [
            ["1" * (at > 0), *[""] * (len(requested.percents) - 1)] for at in range(len(variables))
        ]
        naming = table_rows.variable_columns(variables)
        columns = (
            number_column(
                "Percentile",
                "",
                percents,
                FormatSpec("BEST", 8),
                width=8,
                spanner="Percentile",
                identifies=True,
            ),
            named,
            replace(fractions, variable=Variable("Quantile")),
            number_column("Estimate", "Estimate", value, gap=1),
            number_column("StdErr", "Std\nError", inference.error, label="Standard Error"),
            *limit_columns(
                ("LowerCL", "UpperCL"), f"{requested.confidence} Confidence Limits", lower, upper
            ),
            text_column("ControlVar", "", table_rows.texts(marks), printed=False),
        )
        table = analysis.table(("Quantiles", "DomainQuantiles"), "Quantiles", [*naming, *columns])
        return [with_stored_columns(table, naming, columns, QUANTILE_LABELS)]


def _record(
    analysis: Analysis,
    var: AnalysisVariable,
    result: Quantiles,
    sample_counts: SampleCounts,
    df: Floats,
) -> None:
    """Note the quantiles that have no standard error, and report each for `--explain`."""
    percents, domains = np.array(analysis.requested.percents), analysis.domains
    exists = np.isfinite(result.value) & ((percents > 0) & (percents < 100))[:, None]
    if result.deviations is not None:
        analysis.note_unusable(np.isnan(result.deviations).sum(axis=-1) * exists * 1.0, var.name)
    elif (exists & np.isnan(result.variance) & (df > 0))[:, domains.shown].any():
        analysis.add_note(
            "Some quantiles of {} have no standard error, as the confidence interval for their "
            "share reaches outside 0 to 1.",
            var.name,
        )
    for at, place in np.argwhere(exists[:, domains.shown]) if analysis.reported.is_needed else ():
        group = int(domains.shown[place])
        entry = partial(
            ReportedEstimate,
            f"Percentile {percents[at]:g}",
            var.name,
            domains.crossing.describe(group),
            result.value[at, group],
            df=df[group],
            sample_counts=sample_counts,
            group=group,
            nonempty=analysis.nonempty,
        )
        formula = "Q(p) interpolates the weighted distribution function between distinct values."
        if result.deviations is not None:
            if analysis.requested.smooths:
                formula += " Replicates are smoothed, and taken about their own mean."
            intermediate_values = result.deviations[at, group].copy
            analysis.reported.add(
                entry(
                    result.variance[at, group],
                    intermediate_values=intermediate_values,
                    formulas=(formula,),
                )
            )
        elif result.interval is not None:
            share, (lower, upper) = result.shares[at], (ends[at, group] for ends in result.interval)
            formulas = (
                formula,
                f"F = {share.value[0, group]:.9g} is the share at or below it; V is its variance.",
                "The score of a row is z = w (1 if y <= Q(p), else 0, minus F) / sum(w).",
            )
            closing_lines: tuple[str, ...] = (
                f"Q(F - t sqrt(V)) = {lower:.9g} and Q(F + t sqrt(V)) = {upper:.9g}.",
                f"Standard error = their distance / 2t = {result.variance[at, group] ** 0.5:.9g}.",
            )
            if np.isnan(result.variance[at, group]):
                closing_lines = (
                    "F -/+ t sqrt(V) is not within 0 to 1: there is no standard error.",
                )
            analysis.reported.add(
                entry(
                    share.variance[0, group],
                    intermediate_values=partial(intermediate_values_of, share, group),
                    counted=share.counted,
                    formulas=formulas,
                    closing_lines=closing_lines,
                )
            )
