"""Collect the estimates that a procedure prints, for the tables that have a row for each.

Those are the tables of `--explain`, and the further ones of STAGES, random groups and FORM=ALL.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.data.dataset import FormatSpec
from procsurvey.procs.survey.design.one_estimate import SHARE, ReportedEstimate
from procsurvey.procs.survey.design.survey import Survey
from procsurvey.report.columns import BEST, STATISTIC, number_column, text_column
from procsurvey.report.table import Table
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.engine.estimators import quotient
from procsurvey.survey.variance.base import Replication

MOST_EXPLAINED = 200
"""Estimates explained in one BY group."""

Figures = list[tuple[str, str, float, FormatSpec]]
"""For each column: its ODS name, heading, value and format."""


def _jrr_figures(survey: Survey, entry: ReportedEstimate) -> Figures:
    from procsurvey.survey.variance.jrr import FORMS, RepeatedReplication, pair_means

    method = survey.sample.method
    assert isinstance(method, RepeatedReplication)
    deviations = entry.intermediate_values()
    corrected = entry.value - pair_means(deviations)
    variances = (np.square(method.form_contrasts(deviations, form)).sum() for form in FORMS)
    return [
        ("PseudoMean", "Bias-\nCorrected", corrected[0], STATISTIC),
        ("ComplementMean", "Complement\nCorrected", corrected[1], STATISTIC),
        *(
            (f"Form{form}", f"Form {form}", v, BEST)
            for form, v in zip(FORMS, variances, strict=True)
        ),
    ]


def _group_figures(survey: Survey, entry: ReportedEstimate) -> Figures:
    deviations = entry.intermediate_values()
    usable = deviations[np.isfinite(deviations)]
    mean = entry.value + usable.mean() if len(usable) else np.nan
    return [("GroupMean", "Mean of\nGroups", mean, STATISTIC)]


def _stage_figures(survey: Survey, entry: ReportedEstimate) -> Figures:
    from procsurvey.survey.variance.multistage import Multistage

    method = survey.sample.method
    assert isinstance(method, Multistage)
    parts = method.components(entry.intermediate_values()[None])[0]
    figures: Figures = [("Variance", "Variance", parts.sum(), STATISTIC)]
    for stage, (part, share) in enumerate(zip(parts, quotient(parts, parts.sum()), strict=True), 1):
        figures.append((f"Stage{stage}", f"Stage {stage}", part, STATISTIC))
        figures.append((f"Share{stage}", f"Stage {stage}\nShare", share, SHARE))
    return figures


@dataclass
class ReportedEstimates:
    """The collector of one BY group's estimates. `tables` gives what it makes of them."""

    survey: Survey
    _rows: list[tuple[tuple[str, str, str], Figures]] = field(default_factory=list)
    _explained: list[Table] = field(default_factory=list)

    @property
    def _extra(self) -> tuple[str, str, Callable[[Survey, ReportedEstimate], Figures]] | None:
        """The ODS name and title of the method's further table, and the maker of its rows."""
        spec = self.survey.step.spec
        if spec.stages:
            return "VarianceComponents", "Variance Components", _stage_figures
        if spec.method.name == "randomgroups":
            return "RandomGroups", "Random Group Estimates", _group_figures
        if spec.method.settings.get("form") == "all":
            return "JRRVariances", "JRR Variances", _jrr_figures
        return None

    @cached_property
    def is_needed(self) -> bool:
        """Whether any table would come of adding an estimate."""
        return self._extra is not None or self.survey.explains

    def add(self, entry: ReportedEstimate) -> None:
        """Give an estimate its row in the method's further table, and its explanation."""
        if self._extra is not None and not entry.closing_lines:
            figures = [("Estimate", "Estimate", entry.value, STATISTIC)]
            labels = (entry.domain, entry.name, entry.statistic)
            self._rows.append((labels, figures + self._extra[2](self.survey, entry)))
        self.explain(entry)

    def explain(self, entry: ReportedEstimate) -> None:
        if self.survey.explains and len(self._explained) < MOST_EXPLAINED:
            from procsurvey.procs.survey.design.explain import explanation

            self._explained.append(explanation(self.survey, entry, first=not self._explained))
        elif self.survey.explains:
            self.survey.step.note(
                f"Only the first {MOST_EXPLAINED} estimates are explained. To see others, name "
                "fewer variables or pick domain levels."
            )

    def record(
        self,
        estimate: Estimate,
        statistic: str,
        names: Sequence[str],
        formulas: tuple[str, ...],
        nonempty: bool = False,
        shown: Ints | None = None,
        describe: Callable[[int], str] = lambda group: "",
    ) -> None:
        """Add each level of an estimate, in each of the groups shown. `names` names the levels."""
        if not self.is_needed:
            return
        df, n_groups = estimate.sample_counts.df(nonempty), estimate.query.groups.count
        for group in range(n_groups) if shown is None else shown.tolist():
            for level, name in enumerate(names):
                if np.isfinite(value := estimate.value[level, group]):
                    entry = ReportedEstimate(
                        statistic,
                        name,
                        describe(group),
                        value,
                        estimate.variance[level, group],
                        df[group],
                        partial(intermediate_values_of, estimate, level * n_groups + group),
                        estimate.sample_counts,
                        group,
                        nonempty,
                        estimate.counted,
                        formulas,
                    )
                    self.add(entry)

    def tables(self) -> list[Table]:
        if self._extra is None or not self._rows:
            return self._explained
        labels, figures = zip(*self._rows, strict=True)
        names = (("Domain", "Domain"), ("VarName", "Variable"), ("Statistic", "Statistic"))
        columns = [
            text_column(*name, texts, identifies=True)
            for name, texts in zip(names, zip(*labels, strict=True), strict=True)
            if any(texts)
        ]
        for at, (name, heading, _, spec) in enumerate(figures[0]):
            columns.append(number_column(name, heading, [row[at][2] for row in figures], spec))
        return [Table(*self._extra[:2], tuple(columns)), *self._explained]


def intermediate_values_of(estimate: Estimate, output: int) -> Floats:
    """The scores or replicate deviations of one level and group of an estimate."""
    if isinstance(estimate.method, Replication):
        return estimate.deviations_of(output)
    scores: Floats = estimate.scores(np.array([output]))[0]
    return scores
