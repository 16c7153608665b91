"""Tools for moving programs off SAS.

- `check/` finds what in a program will not run, without reading any data.
- `parse/` prints the AST of each step, without reading any data.
- `verify/` compares a run's tables with a listing that SAS made.
"""
