"""Remember the levels of a few columns, as step after step names the same strata and domains."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from procsurvey.arrays import Ints, Values
from procsurvey.data.coded_text import CodedText
from procsurvey.data.dataset import Variable
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.levels import Levels, levels_of

_ROWS = range(5_000, 200_000)
"""The lengths of the columns that are remembered: shorter ones are quick, and longer ones bulky."""

_MOST_COLUMNS = 12

_recent: WeakKeyDictionary[
    FormatCatalog, dict[tuple[str, str, bool], tuple[Values, Ints, Values]]
] = WeakKeyDictionary()
"""For each session's formats, the bits, codes and level values of the columns last used."""


def recent_levels(
    variable: Variable,
    values: Values | CodedText,
    formats: FormatCatalog,
    order: str,
    keep_missing: bool,
) -> Levels:
    """As `levels_of`, but quicker for unformatted numbers that were lately grouped the same way."""
    if isinstance(values, CodedText) or variable.format or len(values) not in _ROWS:
        return levels_of(variable, values, formats, order=order, keep_missing=keep_missing)
    known, key = _recent.setdefault(formats, {}), (variable.name, order, keep_missing)
    bits = values.view(np.uint64)  # They tell the special missing values apart.
    found = known.pop(key, None)
    if found is None or not np.array_equal(found[0], bits):
        levels = levels_of(variable, values, formats, order=order, keep_missing=keep_missing)
        levels.codes.flags.writeable = False
        found = bits.copy(), levels.codes, levels.values
    known[key] = found
    if len(known) > _MOST_COLUMNS:
        del known[next(iter(known))]
    return Levels(variable, found[1], found[2], formats)
