"""Run a compiled DATA step. Start at `runner`.

There are two engines. They share one `state`, and give the same results to the last bit.
`by_rows` runs any step, one iteration at a time, as generated Python. `by_columns` runs a batch of
iterations at once, and is many times faster. An iteration is a pass of the step, or of a long loop.

| Module | Job |
|---|---|
| `turns` | decides which engine runs the next iterations |
| `batches` | guesses what each iteration of a batch starts with, and checks the guesses |
| `accumulators`, `draws` | make those guesses for retained variables, and for random numbers |
| `batch_values`, `batch_terms` | hold the variables of a batch, and evaluate its expressions |
| `row_order` | puts what a batch did into the order of its iterations |
| `endless` | stops what seems to have no end |
| `cursor`, `collector` | bring chunks of the inputs in, and take rows out |
"""
