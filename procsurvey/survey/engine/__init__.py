"""The path from a sample's rows to estimates with variances. Start at `sample.py`.

Rows are reduced once to weighted totals for each domain and PSU. An estimator is a function of
those totals, and the methods in `survey/variance/` give its variance.

- `sample.py`: `Sample`, which takes queries and returns estimates.
- `design.py`: strata, PSUs, weights and sampling rates.
- `estimators.py`: the queries: total, mean, ratio and geometric mean.
- `cells.py`: the combinations of domain and PSU that have rows.
- `totals.py`: the pass over the rows, which totals each variable in each cell.
- `estimate.py`: `Estimate`, which gets its variance from the sample's method.
- `cell_variances.py`: Taylor and jackknife variances from the cells, for many variables at once.
- `replicate_totals.py`: the totals in every replicate, with the weights adjusted afresh.
- `pooled_rows.py`: frequencies of an unclustered sample, from pools of alike rows.
- `sample_counts.py`: counts of rows, PSUs and strata, and a domain's degrees of freedom.

A *group* is a domain, or the whole sample. A *unit* is a PSU, unless the variance method needs
finer or coarser units. "Levels by groups" and the like give the axes of an array, in order.
"""
