"""Differences and covariances of domain means, design-effects matrices, and diagnostics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.data.dataset import FormatSpec
from procsurvey.limits import DOMAIN_CELLS
from procsurvey.procs.survey.design.one_estimate import ReportedEstimate
from procsurvey.procs.survey.design.reported_estimates import MOST_EXPLAINED, intermediate_values_of
from procsurvey.procs.survey.surveymeans.analysis import Analysis, AnalysisVariable, TableRows
from procsurvey.procs.survey.surveymeans.inference import Inference
from procsurvey.report.columns import (
    BEST,
    COUNT,
    P_VALUE,
    STATISTIC,
    limit_columns,
    number_column,
    pairs_table,
    text_column,
)
from procsurvey.report.table import Column, Table
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.engine.estimators import quotient
from procsurvey.survey.statistics import descriptive

_TRUSTED_SIZE_CV = 0.2
"""Lehtonen and Pahkinen's limit for trusting the linearisation of a ratio."""


def tables(analysis: Analysis, var: AnalysisVariable, mean: Estimate) -> list[Table]:
    options, shown, found = analysis.domains.settings, analysis.domains.shown, []
    if analysis.compares and var.levels is None:
        groups = shown[np.isfinite(mean.value[0, shown])]
        if len(groups) > 1:
            found.append(_differences(analysis, var, mean, groups))
        else:
            analysis.add_note(
                "DIFFMEANS has fewer than two domain means of {} to compare.", var.name
            )
    for level, title in (
        enumerate(var.titles) if "cov" in options or "deffmatrix" in options else ()
    ):
        if len(groups := shown[np.isfinite(mean.value[level, shown])]):
            found += _matrices(analysis, title, mean, level, groups)
    return found


def _unprinted(analysis: Analysis, name: str, n_rows: int) -> list[Column]:
    texts = {"DomainLabel": analysis.domains.description, "VarName": name}
    return [text_column(key, "", [text] * n_rows, printed=False) for key, text in texts.items()]


def _differences(analysis: Analysis, var: AnalysisVariable, mean: Estimate, groups: Ints) -> Table:
    domains, requested = analysis.domains, analysis.requested
    DOMAIN_CELLS.check(len(groups) * (len(groups) - 1) / 2, hint="DIFFMEANS compares every pair")
    first, second = np.triu_indices(len(groups), 1)
    values, df = mean.value[0, groups], mean.sample_counts.df(analysis.nonempty)[groups]
    variances = mean.difference_variances(groups, first, second)
    if (variances < 0).any():
        analysis.survey.step.warn("a difference has a negative variance, which is shown as missing")
    one_psu = analysis.in_one_psu(mean.sample_counts, var.name)[groups]
    inference = Inference(
        requested,
        values[first] - values[second],
        variances,
        df[first],
        one_psu[first] | one_psu[second],
    )
    if analysis.survey.explains:
        _explain(analysis, var, mean, np.stack([groups[first], groups[second]], 1), inference)
    columns = _unprinted(analysis, var.name, len(first))
    for own, other in zip(
        domains.columns(groups[first]), domains.columns(groups[second]), strict=True
    ):
        width = max(own.width, own.variable.length if own.variable.is_character else 0)
        minus = replace(other, heading=f"-{own.name}", width=width if own.align == "left" else 12)
        columns += [
            replace(own, width=width),
            replace(minus, variable=replace(own.variable, name=f"_{own.name}")),
        ]
    columns += [
        number_column("Diff", "Diff\nEstimate", inference.value),
        number_column("StdErr", "Std\nError", inference.error),
        number_column("DF", "DF", inference.df, BEST, width=6),
        *inference.test("tValue"),
    ]
    adjusts = "adjust" in domains.settings
    if adjusts:
        adjusted = np.minimum(inference.p * len(first), 1)
        columns.append(number_column("AdjP", "Adj P", adjusted, P_VALUE, width=6))
    if "cldiff" in domains.settings:
        heading = f"{requested.confidence} Confidence Limits"
        columns += limit_columns(("LowerCL", "UpperCL"), heading, *inference.limits())
        if adjusts:
            limits = inference.limits(len(first))
            columns += limit_columns(("AdjLowerCL", "AdjUpperCL"), f"Adjusted {heading}", *limits)
    label = var.variable.label
    title = f"Differences of {var.name}{label and f' ({label})'} Means for {domains.label} Domains"
    return Table("DomainDiffs", title, tuple(columns), "plain")


def _explain(
    analysis: Analysis, var: AnalysisVariable, mean: Estimate, pairs: Ints, inference: Inference
) -> None:
    def intermediate_values(first: int, second: int) -> Floats:
        return intermediate_values_of(mean, first) - intermediate_values_of(mean, second)

    formulas = (
        "Difference = the first domain's mean - the second's, on the df of the first.",
        "The score of a row is its score for the first mean minus that for the second.",
    )
    for at, pair in enumerate(pairs[: MOST_EXPLAINED + 1].tolist()):
        entry = ReportedEstimate(
            "Difference of means",
            var.name,
            " minus ".join(map(analysis.domains.crossing.describe, pair)),
            inference.value[at],
            inference.variance[at],
            inference.df[at],
            partial(intermediate_values, *pair),
            mean.sample_counts,
            pair[0],
            analysis.nonempty,
            mean.counted,
            formulas,
        )
        analysis.reported.explain(entry)


def _matrices(
    analysis: Analysis, title: str, mean: Estimate, level: int, groups: Ints
) -> list[Table]:
    """The tables of COV and DEFFMATRIX, for one level of a variable."""
    domains, means = analysis.domains, f"{title} Means for {analysis.domains.label} Domains"
    analysis.in_one_psu(mean.sample_counts, title.partition("=")[0])
    covariance = mean.covariance(level * domains.groups.count + groups)
    numbers = number_column(
        "Index", "Index", np.arange(len(groups)) + 1, COUNT, width=5, identifies=True
    )
    naming = _unprinted(analysis, title, len(groups))

    def matrix(name: str, noun: str, prefix: str, values: Floats, spec: FormatSpec) -> Table:
        columns = [
            number_column(f"{prefix}{k}", f"{prefix}{k}", v, spec)
            for k, v in enumerate(values.T, 1)
        ]
        return Table(name, f"{noun} of {means}", (*naming, *domains.columns(groups), *columns))

    found = [matrix("DomainMeanCov", "Covariances", "Cov", covariance, BEST)]
    df = mean.sample_counts.df()[0]
    if len(groups) > df:
        singular = (
            f"{domains.label} has {len(groups)} domains but the design has only {df:g} degrees of "
            "freedom, so the covariance matrix is singular"
        )
        if "deffmatrix" in domains.settings:
            analysis.survey.step.warn(singular)
        else:
            analysis.survey.step.note(f"The request {singular}, and cannot test all of them.")
    if "deffmatrix" not in domains.settings:
        return found
    spread = descriptive.population_variance(analysis.survey.sample, mean)
    effects, generalised = descriptive.design_effects_matrix(
        covariance, quotient(spread, mean.sample_counts.n)[level, groups]
    )
    roots = descriptive.eigenvalues(covariance)
    variances = np.diag(covariance)
    summary = (
        ("Mean Design Effect", float(np.trace(effects)) / len(groups), STATISTIC),
        ("Condition Number", float(quotient(roots[0], roots[-1])), STATISTIC),
        ("Degrees of Freedom", df, BEST),
    )
    eigenvalues = number_column("Eigenvalue", "Eigenvalue", generalised)
    correlations = quotient(covariance, np.sqrt(np.outer(variances, variances)))
    return [
        *found,
        matrix("DomainDeffMatrix", "Design Effects Matrix", "Deff", effects, STATISTIC),
        Table(
            "GeneralizedDeffs",
            f"Generalized Design Effects of {means}",
            (*naming, numbers, eigenvalues),
        ),
        matrix("DomainMeanCorr", "Correlations", "Corr", correlations, STATISTIC),
        pairs_table("DeffSummary", f"Design Effects of {means}", summary),
    ]


def diagnose(analysis: Analysis, mean: Estimate) -> dict[tuple[str, str], Floats]:
    """Compute a variable's DIAGNOSTICS in each domain, keyed by ODS name and heading."""
    sample, sample_counts = analysis.survey.sample, mean.sample_counts
    strata, effect = (
        sample_counts.strata_with(1),
        descriptive.weighting_effect(sample, sample_counts),
    )
    return {
        ("N", "N"): sample_counts.n,
        ("NPSUs", "PSUs"): sample_counts.psus,
        ("NStrata", "Strata"): strata,
        ("EmptyStrata", "Empty\nStrata"): sample.design.psus.n_strata - strata,
        ("OnePSUStrata", "One-PSU\nStrata"): sample_counts.strata_with(1, 1),
        ("DF", "DF"): sample_counts.df(analysis.nonempty),
        ("SizeCV", "CV of\nPSU Size"): descriptive.psu_size_cv(sample, sample_counts),
        ("WeightEffect", "Weighting\nEffect"): effect,
        ("KishN", "Kish\nEffective N"): quotient(sample_counts.n, effect),
        ("EffectiveN", "Effective N"): np.fmin.reduce(
            quotient(sample_counts.n, descriptive.design_effect(sample, mean))
        ),
    }


def diagnostics_table(analysis: Analysis, blocks: Sequence[dict[tuple[str, str], Floats]]) -> Table:
    table_rows = TableRows(analysis.domains, [1] * len(blocks))
    names = table_rows.texts(var.name for var in analysis.variables)
    columns = [
        *table_rows.domain_columns(),
        text_column("VarName", "Variable", names, identifies=True),
    ]
    for at, key in enumerate(blocks[0]):
        values = table_rows.figures(block[key] for block in blocks)
        columns.append(
            number_column(*key, values, BEST if at < 6 else FormatSpec("", 12, 3), width=0)
        )
    uneven = (
        next(column for column in columns if column.heading == "CV of\nPSU Size").values
        > _TRUSTED_SIZE_CV
    )
    columns.append(text_column("Flag", "Flag", ["*" if flag else "" for flag in uneven]))
    note = (
        f"* Above a CV of {_TRUSTED_SIZE_CV}, the linearised variance of a ratio is less reliable."
    )
    table = analysis.table(("Diagnostics", "Diagnostics"), "Diagnostics", columns)
    return replace(table, notes=(note,) * bool(uneven.any()))
