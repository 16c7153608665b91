"""A small data set with every attribute that a file could lose."""

from dataclasses import replace

import numpy as np

from procsurvey.data import missing
from procsurvey.data.dataset import Dataset, FormatSpec, Variable

SAMPLE = replace(
    Dataset.of(
        [
            (
                Variable(
                    "Pay", False, 6, "Net pay (€)", FormatSpec("COMMA", 9, 2), FormatSpec("", 8)
                ),
                [1.5, np.nan, missing.special("A"), missing.special("_")],
            ),
            (
                Variable("home town", True, 20, categories=("Zug", "Bern")),
                ["Bern", "", "Zug", "Zug"],
            ),
        ]
    ),
    label="Homes",
)
