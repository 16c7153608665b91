"""Raw text in and out: the INFILE, INPUT and PUT statements.

Start with `input` and `put`; `fields` binds the items of both. `lines` opens a file, as `blocks` of
lines, and `records` moves the pointer over them. `tabular` reads regular files a column at a time,
with the help of `splitting` and `values`.
"""
