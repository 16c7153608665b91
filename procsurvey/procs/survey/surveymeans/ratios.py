"""The Ratio Analysis tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.data.missing import special
from procsurvey.procs.survey.surveymeans import cautions, stacking
from procsurvey.procs.survey.surveymeans.analysis import (
    Analysis,
    AnalysisVariable,
    BatchOfEstimates,
    RatioRequest,
    TableRows,
)
from procsurvey.procs.survey.surveymeans.inference import Inference
from procsurvey.procs.survey.surveymeans.ods_data_sets import RATIO_LABELS, with_stored_columns
from procsurvey.procs.survey.surveymeans.statistics import Figures, count_columns, counts
from procsurvey.report.columns import number_column, text_column, with_text
from procsurvey.report.table import Column, Table
from procsurvey.survey.engine import estimators
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.engine.estimators import Query
from procsurvey.survey.engine.sample_counts import SampleCounts


def _query(analysis: Analysis, top: AnalysisVariable, bottom: AnalysisVariable) -> Query:
    return estimators.ratio(top.term, bottom.term, analysis.domains.groups)


def queries(analysis: Analysis) -> Iterator[Query]:
    return (_query(analysis, *pair) for request in analysis.ratios for pair in request.pairs)


def tables(analysis: Analysis, batch: BatchOfEstimates) -> list[Table]:
    if not all(request.pairs for request in analysis.ratios):
        analysis.survey.step.warn("the ratio of a numeric variable to itself is not computed")
    return [_table(analysis, request, batch) for request in analysis.ratios if request.pairs]


def _figures(
    analysis: Analysis, top: AnalysisVariable, bottom: AnalysisVariable, batch: BatchOfEstimates
) -> Figures:
    estimate, name = batch.take(_query(analysis, top, bottom)), f"{top.name}/{bottom.name}"
    titles = [f"{above}/{below}" for above in top.titles for below in bottom.titles]
    formulas = (
        "R = sum(w y) / sum(w x), over rows with both.",
        "The score of a row is z = w (y - R x) / sum(w x).",
    )
    analysis.record(estimate, "Ratio", titles, *formulas)
    if (np.isnan(estimate.value) & (estimate.sample_counts.n > 0))[:, analysis.domains.shown].any():
        analysis.add_note("The ratio {} is missing where its denominator totals zero.", name)
    informative = _informative(analysis, top, bottom, estimate)
    if analysis.requested.keywords & {"t", "clm", "uclm", "lclm"}:
        cautions.review_limits(analysis, name, estimate.variance, informative)
    return counts(analysis, estimate.sample_counts, name) | {
        "ratio": estimate.value,
        "one psu": analysis.in_one_psu(informative, name),
        "variance": estimate.variance,
        "infinite": np.sign(estimate.totals[0]) * (estimate.totals[1] == 0),
    }


def _informative(
    analysis: Analysis, top: AnalysisVariable, bottom: AnalysisVariable, ratio: Estimate
) -> SampleCounts:
    """Count the rows that bear on a ratio.

    Programs often make a domain by zeroing both of its parts.
    """
    if top.term.levels or bottom.term.levels or not (ratio.variance == 0).any():
        return ratio.sample_counts
    above, below = (analysis.survey.data.values(part.name) for part in (top, bottom))
    return analysis.survey.sample.sample_counts(
        ratio.query.groups, np.abs(above) + np.abs(below) > 0
    )


def _names(table_rows: TableRows, request: RatioRequest) -> list[Column]:
    """The columns that name each row's numerator and denominator, with their levels."""
    pairs, columns = request.pairs, list[Column]()
    levels = (
        [[label for label in top.labels for _ in bottom.labels] for top, bottom in pairs],
        [bottom.labels * len(top.labels) for top, bottom in pairs],
    )
    for side, variables, labels in zip(
        ("Numerator", "Denominator"), zip(*pairs, strict=True), levels, strict=True
    ):
        names = table_rows.texts(var.name for var in variables)
        layout = {"identifies": True, "blanks_repeats": True, "gap": 1 if columns else None}
        columns.append(text_column(f"{side}Name", side, names, label=f"{side} Variable", **layout))
        if any(var.levels is not None for var in variables):
            layout["gap"] = 1
            columns.append(
                text_column(
                    f"{side}Level",
                    "Level",
                    table_rows.texts(labels),
                    label=f"{side} Level",
                    **layout,
                )
            )
    return columns


def _ratio_column(values: Floats, infinite: Floats) -> Column:
    """The Ratio column.

    As in SAS, a total over zero prints as Infty or -Infty, and is stored as .I or .M.
    """
    values = np.select([infinite > 0, infinite < 0], [special("I"), special("M")], values)
    words = {1.0: "Infty", -1.0: "-Infty"}
    column = number_column("Ratio", "Ratio", values)
    return with_text(column, lambda row, text: words.get(infinite[row], text))


def _table(analysis: Analysis, request: RatioRequest, batch: BatchOfEstimates) -> Table:
    table_rows = TableRows(
        analysis.domains, [len(top.labels) * len(bottom.labels) for top, bottom in request.pairs]
    )
    blocks = [_figures(analysis, top, bottom, batch) for top, bottom in request.pairs]
    if "nosparse" in analysis.requested.settings:
        table_rows.hide_where_zero(block["nobs"] for block in blocks)

    def figure(name: str) -> Floats:
        return table_rows.figures(block[name] for block in blocks)

    ratio = Inference(
        analysis.requested, figure("ratio"), figure("variance"), figure("df"), figure("one psu")
    )
    makers = count_columns(figure) | {
        "ratio": lambda: [
            _ratio_column(ratio.value, figure("infinite")),
            number_column("StdErr", "Std\nError", ratio.error),
        ],
        "var": lambda: [number_column("Var", "Var", ratio.variance)],
        "t": ratio.test,
        "clm": lambda: ratio.two_sided("", "Ratio", gap=4),
        "uclm": lambda: ratio.one_sided("UCL", 1, "Ratio"),
        "lclm": lambda: ratio.one_sided("LCL", -1, "Ratio"),
    }
    words = (analysis.requested.keywords | {"ratio"}) - {"nmiss", "min", "max", "range"}
    columns = [column for word, make in makers.items() if word in words for column in make()]
    columns[0] = replace(columns[0], gap=1)
    names = [*table_rows.domain_columns(), *_names(table_rows, request)]
    if any(each.label for each in analysis.ratios):
        labels = [request.label] * len(ratio.value)
        names.insert(
            0, text_column("RatioLabel", "", labels, printed=False, label="Ratio Statement")
        )
    table = analysis.table(("Ratio", "DomainRatio"), "Ratio Analysis", [*names, *columns])
    table = replace(table, title=table.title + (request.label and f": {request.label}"))
    table = with_stored_columns(table, names, columns, RATIO_LABELS)
    return stacking.stacked(table, analysis, len(columns))
