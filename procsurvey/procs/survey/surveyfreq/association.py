"""The Rao-Scott and Wald tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.data.dataset import Dataset, FormatSpec
from procsurvey.limits import COVARIANCE_WORK
from procsurvey.procs.survey.design.step import Caution
from procsurvey.procs.survey.surveyfreq.crosstab import Crosstab
from procsurvey.procs.survey.surveyfreq.layers import DECIMALS, Layer
from procsurvey.procs.survey.surveyfreq.one_psu import OnePsuParts
from procsurvey.procs.survey.surveyfreq.options import RaoScott
from procsurvey.report.columns import COUNT, P_VALUE, pairs_table, text_column
from procsurvey.report.table import Column, Table
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.models.tails import f_tail
from procsurvey.survey.statistics import contingency

Line = tuple[str, str, float, FormatSpec]
"""One line of a test's table: its Name1 and Label1, its value, and the value's format."""

_GAP: Line = ("", "", np.nan, COUNT)
_TOO_FEW_DF = Caution(
    "a Wald test of {} has more degrees of freedom than the design, so it is missing or unreliable",
    "merge levels with a format, or use CHISQ",
)
_WALD: dict[str, tuple[str, str, str, Callable[[Floats, Floats], float]]] = {
    "wchisq": ("WChiSq", "Wald Chi-Square Test", "W", contingency.wald),
    "wllchisq": ("WLLChiSq", "Wald Log-Linear Chi-Square Test", "WLL", contingency.wald_log_linear),
}


def _df_line(name: str, label: str, df: float) -> Line:
    return name, label, df, COUNT if abs(df - np.round(df)) < 1e-9 else FormatSpec("", 12, 2)


def _f_lines(name: str, word: str, value: float, top: float, bottom: float) -> list[Line]:
    return [
        (f"_{name}_", f"{word} Value", value, DECIMALS),
        _df_line(f"NDF_{name}", "Num DF", top),
        _df_line(f"DDF_{name}", "Den DF", bottom),
        (f"P_{name}", f"Pr > {word}", float(f_tail(value, top, bottom)), P_VALUE),
    ]


def _columns(lines: Sequence[Line]) -> list[Column]:
    rows = [(label, value, spec) if label else ("", "") for _, label, value, spec in lines]
    *texts, values = pairs_table("", "", rows).columns
    names = text_column("Name1", "", [line[0] for line in lines], printed=False)
    return [names, *texts, replace(values, gap=2, width=0)]


@dataclass(frozen=True)
class Tests:
    """The chi-square tests of one layer."""

    layer: Layer
    one_psu: OnePsuParts

    @property
    def crosstab(self) -> Crosstab:
        return self.layer.crosstab

    def tables(self) -> Iterator[Table]:
        crosstab = self.crosstab
        walds = [option for option in _WALD if option in crosstab.settings]
        if walds and not crosstab.is_two_way:
            self._skip("The Wald test", "it needs a two-way table")
            walds = []
        if not (walds or crosstab.spec.tests):
            return
        if min(self._own(crosstab.counts).shape) < 2:
            self._skip("A chi-square test", "a variable has only one level")
            return
        if crosstab.spec.tests and self._has_empty_cell:
            self._skip("The Rao-Scott test", "a cell is empty")
        else:
            yield from map(self._rao_scott, crosstab.spec.tests)
        for option in walds:
            if option == "wllchisq" and self._has_empty_cell:
                self._skip("The Wald log-linear test", "a cell is empty")
            else:
                yield self._wald(option)

    def _skip(self, test: str, reason: str) -> None:
        place = "a layer of {}" if self.crosstab.layers.factors else "{}"
        self.crosstab.note(f"{test} cannot be computed for {place} because {reason}.")

    def _own(self, grid: Floats) -> Floats:
        """This layer's cells of a grid, without the totals."""
        cells: Floats = self.crosstab.inner(grid)[self.layer.index]
        return cells

    @property
    def _has_empty_cell(self) -> bool:
        """Whether a cell has no positive weight, which calibration can cause in an occupied one."""
        return not (self._own(self.crosstab.shares.value) > 0).all()

    def _covariance(self, estimate: Estimate, outputs: Ints) -> Floats:
        hint = "group the levels with a format, or use the first-order CHISQ"
        work = len(outputs) ** 2 * estimate.method.units.count
        COVARIANCE_WORK.check(work, self.crosstab.spec.span, hint)
        return estimate.covariance(outputs)

    @cached_property
    def _share_covariance(self) -> Floats:
        cells = self.crosstab.shares.cells
        n_cells, n_layers = cells.value.shape
        return self._covariance(cells, np.arange(n_cells) * n_layers + self.layer.index)

    @cached_property
    def _total_covariance(self) -> Floats:
        n_cells = self._own(self.crosstab.counts).size
        outputs = np.arange(n_cells) + n_cells * self.layer.index
        return self._covariance(self.crosstab.totals.cells, outputs)

    def _correction(self, test: RaoScott, shares: Floats) -> tuple[float, float]:
        """The design correction and the df. `shares` are those that it divides by."""
        crosstab, at = self.crosstab, self.layer.index
        size = float(crosstab.simple_sample.size(crosstab.counts[at, -1, -1]))
        if test.second_order:
            return contingency.second_order(shares, self._share_covariance, size)
        value, variance = crosstab.shares.value[at], crosstab.shares.variance[at]
        sides = (np.s_[:-1, -1], np.s_[-1, :-1]) if crosstab.is_two_way else ()
        margins = [(value[side], variance[side]) for side in sides]
        cells = self._own(crosstab.shares.variance)
        return contingency.first_order(shares, cells, margins, size), contingency.table_df(shares)

    def _rao_scott(self, test: RaoScott) -> Table:
        crosstab, shares = self.crosstab, self._own(self.crosstab.shares.value)
        if crosstab.is_two_way:
            expected = contingency.independence(shares)
        else:
            expected = np.array(crosstab.settings.get("testp", [1 / len(shares)] * len(shares)))
        n = crosstab.counts[self.layer.index, -1, -1]
        if test.likelihood_ratio:
            name, title, prefix = "LRChiSq", "Likelihood Ratio Test", "RSLR"
            plain = contingency.likelihood_ratio(shares, expected, n)
            first: Line = ("_LRCHI_", "Likelihood Ratio Chi-Square", plain, DECIMALS)
        else:
            name, title, prefix = "ChiSq", "Chi-Square Test", "RS"
            plain = contingency.pearson(shares, expected, n)
            first = ("_PCHI_", "Pearson Chi-Square", plain, DECIMALS)
        correction, df = self._correction(test, expected if test.modified else shares)
        if self.one_psu.rules_out_tests(self.layer.index):
            correction, df = np.nan, contingency.table_df(shares)
        elif not correction > 0:
            self._skip("The Rao-Scott test", "the design correction is not positive")
        value = plain / correction if correction > 0 else np.nan
        blocks: list[list[Line]] = [
            [first, ("_CORR_", "Design Correction", correction, DECIMALS)],
            [
                (f"_{prefix}CHI_", "Rao-Scott Chi-Square", value, DECIMALS),
                _df_line(f"DF_{prefix}CHI", "DF", df),
                (f"P_{prefix}CHI", "Pr > ChiSq", float(f_tail(value / df, df, np.inf)), P_VALUE),
            ],
            _f_lines(f"{prefix}F", "F", value / df, df, df * crosstab.df),
        ]
        kind = "Second-Order " * test.second_order + "Modified " * test.modified
        return self._table(name + "1" * test.modified, f"Rao-Scott {kind}{title}", blocks)

    def _wald(self, option: str) -> Table:
        name, title, prefix, statistic = _WALD[option]
        totals, design_df = self._own(self.crosstab.totals.value), self.crosstab.df
        value, df = statistic(totals, self._total_covariance), contingency.table_df(totals)
        if self.one_psu.rules_out_tests(self.layer.index):
            value = np.nan
        elif np.isnan(value):
            reason = "its covariance matrix is singular, as with too few PSUs or an empty row"
            self._skip(f"The {title}", reason)
        if df > self.crosstab.design_df and not self.one_psu.rules_out_tests(self.layer.index):
            self.crosstab.warn(_TOO_FEW_DF)
        blocks: list[list[Line]] = [
            [(f"_{prefix}CHI_", "Chi-Square", value, DECIMALS)],
            _f_lines(f"{prefix}F", "F", value / df, df, design_df),
        ]
        if df > 1:
            spare = design_df - df + 1 if design_df > df - 1 else np.nan
            adjusted = value / df * spare / (design_df or np.nan)
            blocks.append(_f_lines(f"{prefix}ADJF", "Adj F", adjusted, df, spare))
        return self._table(name, title, blocks)

    def _table(self, name: str, title: str, blocks: Sequence[Sequence[Line]]) -> Table:
        def dataset() -> Dataset:
            """The empty lines between the blocks are rows here, as they are in SAS."""
            lines = [line for block in blocks for line in (_GAP, *block)][1:]
            columns = (*self.layer.leading_columns(len(lines)), *_columns(lines))
            return Dataset.of([(column.variable, column.values) for column in columns])

        return self.layer.table(
            name,
            title,
            _columns([line for block in blocks for line in block]),
            style="pairs",
            notes=(self.layer.sample_size,),
            spaced=frozenset(accumulate(map(len, blocks[:-1]))),
            dataset=dataset,
        )
