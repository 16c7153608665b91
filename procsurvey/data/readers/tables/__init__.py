"""Readers for tables that have no types: delimited text and worksheets.

Start at `delimited.py` or `excel.py`. Each finds the table's `layout`, and gives `grid` its cells a
block of rows at a time. Plain numbers are converted as they come; for any other column, `cells`
chooses a type from its distinct values, by the rules in `spellings`.

For delimited text, `text_blocks` decodes the file, `split_lines` finds the cells of regular lines
in numpy, and `short_numbers` converts the usual ones. `late_columns` converts those that the
program did not seem to need.
"""
