"""Data sets, and the files and libraries that they come from and go to.

Start at `dataset.py`: a `Dataset` is an immutable table whose methods read columns or make views.

| To | Use |
|---|---|
| handle text once for each distinct value | `coded_text.CodedText` |
| put data sets end to end, or side by side | `stack.stack`, `stack.side_by_side` |
| make a data set a chunk of rows at a time | `builder.DatasetBuilder` |
| group by a column | `levels` |
| sort rows, or find runs of equal ones | `ordering` |
| tell SAS's missing values apart | `missing` |
| convert to and from pandas | `frames` |
| keep SAS's attributes in a Parquet file | `saved` |
| make formats from value labels | `value_labels` |

`storage/` is where the values of a Dataset live, `libraries/` finds data sets by name, `readers/`
and `writers/` know the kinds of file, `files/` has the rules for paths and for safe writing, and
`formats/` has SAS's formats and informats.
"""
