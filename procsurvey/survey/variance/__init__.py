"""The variance methods, one to a file.

By linearisation:

- `taylor.py`: the Taylor series method, which is the default.
- `pooled_taylor.py`: the same, where alike rows of an unclustered sample are pooled.
- `multistage.py`: simple random sampling without replacement at every stage.
- `joint_probabilities.py`: the Horvitz-Thompson and Yates-Grundy forms.

By replication:

- `jackknife.py`: the delete-one-PSU jackknife. `Jackknife.cell_variances` computes its variance.
- `adjusted_jackknife.py`: the same for a large sample whose weights are adjusted.
- `brr.py`: balanced repeated replication and Fay's method, with matrices from `hadamard.py`.
- `bootstrap.py`: the Rao-Wu, naive and mirror-match bootstraps.
- `jrr.py`: the seven forms of jackknife repeated replication.
- `random_groups.py`: the method of random groups.
- `supplied_weights.py`: replicate weights that come with the data (REPWEIGHTS).

`base.py` says what a method must supply. Its `Replication.variance` is the formula that the
replication methods share, V = Σ c_r (θ_r − θ)². The jackknife uses it too where it has to list its
replicates: for quantiles, models and a small sample's adjusted weights.

`pooling.py` merges strata that have one PSU. `inferred_psus.py` tells from supplied weights whether
some rows share a PSU.
"""
