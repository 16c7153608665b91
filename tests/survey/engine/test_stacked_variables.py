"""Variables that are estimated together get what each would get alone."""

import pandas as pd
import pytest
from designs import DESIGN, means, sample

from procsurvey.survey.engine import sample as engine


@pytest.mark.parametrize("design", [DESIGN, "strata s; weight w;"])
@pytest.mark.parametrize("method", ["taylor", "taylor nomcar", "jk", "jk(center=replicates)"])
def test_stacks_and_batches_of_any_size_give_the_same_figures(monkeypatch, method, design):
    frame = sample(8, rows=(8, 14), gaps=0.1).assign(v=lambda rows: rows.index * 1.5, same=7.0)
    frame = frame.assign(g=frame.index % 2).sort_values("g")
    statements = design + "by g; var x y v same k; ratio y v / x; domain d s*c;"
    arguments = frame, f"mean sum geomean clm df varmethod={method}", statements
    stacked = means(*arguments).tables
    monkeypatch.setattr(engine, "_STACK_CELLS", 0)
    monkeypatch.setattr(engine, "_BATCH_QUERIES", 1)
    for name, table in means(*arguments).tables.items():
        pd.testing.assert_frame_equal(stacked[name], table, rtol=1e-12)
