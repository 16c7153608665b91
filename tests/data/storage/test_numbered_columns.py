"""A macro loop over y1, y2, ... does not cost a pass over the file for each."""

import numpy as np
import pandas as pd
import pyreadstat


def test_the_rest_of_a_series_is_decoded_with_its_second_column(lazy, load):
    names = ["x", *(f"y{k}" for k in range(1, 21)), "z"]
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(900, len(names))), columns=names)
    pyreadstat.write_sas7bdat(frame, "t.sas7bdat")
    dataset = load("t.sas7bdat").dataset

    def decoded():
        return [n for n, c in zip(names, dataset.storage, strict=True) if c.decoded is not None]

    dataset.values("x"), dataset.values("y1")
    assert decoded() == names[:2]
    dataset.values("y2")
    assert decoded() == names[:18]
    for name in names[:-1]:
        np.testing.assert_array_equal(dataset.values(name), frame[name])
    assert decoded() == names[:-1]
