"""Columns that hold no values of their own: some rows of another, or several end to end."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np

from procsurvey.arrays import CHUNK_ROWS, Ints, blocks
from procsurvey.data.storage import pieces
from procsurvey.data.storage.columns import (
    ArrayColumn,
    Column,
    MissingColumn,
    Reader,
    Rows,
    count,
    moving,
    open_reader,
    read_whole,
    shifted,
    split,
)
from procsurvey.data.storage.pieces import Piece
from procsurvey.data.storage.work_columns import WorkColumn, copied_to_work

NO_ROW = -1
"""Among chosen rows, one in which every variable is missing."""


@dataclass(eq=False)
class Positions:
    """Chosen rows, which all the columns of a view share."""

    column: Column
    """The row numbers. They are a column too, so that WORK can put them on disk."""
    is_ascending: bool
    """Whether they never descend, NO_ROW aside."""
    has_gaps: bool

    def __len__(self) -> int:
        return self.column.n_rows

    def read(self, rows: Rows) -> Ints:
        (found,) = open_reader([self.column])(rows)
        assert isinstance(found, np.ndarray)
        return found


Selection = range | Positions


def selection_of(rows: Ints, n_rows: int) -> Selection:
    """Describe positions among `n_rows`, of which at least one is not NO_ROW."""
    if rows.min() < NO_ROW or rows.max() >= n_rows:
        raise IndexError(f"some of the chosen rows are not among the {n_rows}")
    has_gaps = bool(rows.min() < 0)
    present = rows[rows >= 0] if has_gaps else rows
    is_ascending = bool((present[1:] >= present[:-1]).all())
    is_one_run = is_ascending and not has_gaps and rows[-1] - rows[0] == len(rows) - 1
    if is_one_run and (rows[1:] > rows[:-1]).all():
        return range(int(rows[0]), int(rows[-1]) + 1)
    narrow = rows.astype(np.int32 if n_rows < 1 << 31 else np.int64, copy=False)
    return Positions(ArrayColumn(narrow), is_ascending, has_gaps)


class SelectedColumn(Column):
    """Some rows of another column, in any order."""

    def __init__(self, base: Column, selection: Selection, is_character: bool) -> None:
        self.base, self.selection, self.is_character = base, selection, is_character
        self.n_rows = len(selection)

    @property
    def batch(self) -> Hashable:
        return self.selection, self.base.n_rows

    @property
    def bases(self) -> Sequence[Column]:
        return (self.base,)

    @classmethod
    def reader(cls, columns: Sequence[Self]) -> Reader:
        selection = columns[0].selection
        if isinstance(selection, range):
            read = open_reader([column.base for column in columns])
            return lambda rows: read(shifted(rows, selection.start))
        scattered = [c for c in columns if not isinstance(c.base, ArrayColumn)]
        if scattered and not selection.is_ascending:
            # Each chunk would need the whole of the base, so the rows are moved once and for all.
            moved = _rearranged(scattered, selection.read(slice(0, len(selection))))
            for column, base in zip(scattered, moved, strict=True):
                column.base, column.selection = base, range(base.n_rows)
            return open_reader(columns)
        read_base = open_reader([column.base for column in columns])

        def read_positions(rows: Rows) -> list[Piece]:
            positions = selection.read(rows)
            if not selection.has_gaps or (is_present := positions >= 0).all():
                return read_base(positions)
            if not is_present.any():
                return open_reader([MissingColumn(c.is_character, 0) for c in columns])(rows)
            places = np.where(is_present, np.cumsum(is_present) - 1, NO_ROW)
            return [pieces.with_gaps(piece, places) for piece in read_base(positions[is_present])]

        return read_positions


def _rearranged(columns: Sequence[SelectedColumn], positions: Ints) -> list[WorkColumn]:
    """Copy the rows of the columns' bases in a new order, holding one column at a time."""
    bases: list[Column] = [column.base for column in columns]
    if 4 * len(positions) < bases[0].n_rows:
        used, places = np.unique(positions, return_inverse=True)
        n_gaps = int(used[0] == NO_ROW)
        fewer, positions = selection_of(used[n_gaps:], bases[0].n_rows), places - n_gaps
        bases = [SelectedColumn(c.base, fewer, c.is_character) for c in columns]
    # One pass takes the columns out of a file whose rows are whole records.
    slow = [base for base in bases if not isinstance(base, WorkColumn)]
    copies: dict[Column, Column] = dict(zip(slow, copied_to_work(slow), strict=True))
    has_gaps, moved = positions.min() < 0, []
    for base in bases:
        (whole,) = read_whole([copies.pop(base, base)])
        moved.append(WorkColumn())
        for rows in blocks(len(positions), CHUNK_ROWS):
            chosen = positions[rows]
            if has_gaps:
                moved[-1].append(pieces.with_gaps(whole, chosen))
            else:  # `take` is about twice as quick as indexing.
                moved[-1].append(
                    whole.take(chosen) if isinstance(whole, np.ndarray) else whole[chosen]
                )
        del whole
    return moved


def selected(
    columns: Sequence[Column], are_character: Sequence[bool], selection: Selection
) -> list[Column]:
    """Views of one or more rows. A selection from a selection becomes one, so that none nest."""
    combined: dict[Hashable, Selection | None] = {}
    views: list[Column] = []
    for column, is_character in zip(columns, are_character, strict=True):
        rows: Selection | None = selection
        if isinstance(column, SelectedColumn):
            with moving:
                if column.batch not in combined:
                    combined[column.batch] = _combined(column, selection)
                column, rows = column.base, combined[column.batch]
        if rows is None or isinstance(column, MissingColumn):
            views.append(MissingColumn(is_character, len(selection)))
        elif rows == range(column.n_rows):
            views.append(column)
        else:
            views.append(SelectedColumn(column, rows, is_character))
    return views


def _combined(view: SelectedColumn, outer: Selection) -> Selection | None:
    """The rows of a view's base that `outer` chooses from the view; None if all are NO_ROW."""
    inner = view.selection
    if inner == range(view.base.n_rows):
        return outer
    if isinstance(outer, range):
        if isinstance(inner, range):
            return inner[outer.start : outer.stop]
        rows = inner.read(slice(outer.start, outer.stop))
    else:
        rows = chosen = outer.read(slice(0, len(outer)))
        if isinstance(inner, range):
            rows = chosen.astype(np.int64) + inner.start
        else:
            rows = inner.read(slice(0, len(inner))).take(chosen)
        rows = np.where(chosen < 0, NO_ROW, rows) if outer.has_gaps else rows
    return selection_of(rows, view.base.n_rows) if rows.max() >= 0 else None


class StackedColumn(Column):
    """Several columns end to end."""

    def __init__(self, parts: Sequence[Column]) -> None:
        self.parts = tuple(parts)
        self.edges = tuple(accumulate((part.n_rows for part in parts), initial=0))
        self.n_rows = self.edges[-1]

    @property
    def batch(self) -> Hashable:
        return self.edges

    @property
    def bases(self) -> Sequence[Column]:
        return self.parts

    @classmethod
    def reader(cls, columns: Sequence[Self]) -> Reader:
        current: dict[int, Reader] = {}

        def read_part(at: int, rows: Rows) -> list[Piece]:
            if at not in current:
                current.clear()
                current[at] = open_reader([column.parts[at] for column in columns])
            return current[at](rows)

        edges = columns[0].edges
        return lambda rows: pieces.joined((read_part(*p) for p in split(rows, edges)), count(rows))


def stacked(columns: Sequence[Column]) -> Column:
    """One or more columns end to end. A stack of stacks becomes one, so that none nest."""
    parts = [
        part
        for column in columns
        for part in (column.parts if isinstance(column, StackedColumn) else [column])
        if part.n_rows
    ]
    return StackedColumn(parts) if parts[1:] else (parts or columns)[0]
