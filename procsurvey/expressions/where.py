"""WHERE: find the rows of a data set that meet a condition."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from procsurvey.arrays import Ints
from procsurvey.data.coded_text import Stored
from procsurvey.data.dataset import Dataset
from procsurvey.data.formats import FormatCatalog
from procsurvey.errors import ScriptError, Span
from procsurvey.expressions import operators as op
from procsurvey.expressions.binder import Binder, negated, test_of, trimmed
from procsurvey.expressions.column_values import as_column
from procsurvey.expressions.columns import ColumnEvaluator
from procsurvey.expressions.notes import NoteCounter, places
from procsurvey.expressions.terms import Kind, Slot, Term, constant, room_to_recurse
from procsurvey.expressions.word_tables import WordTables
from procsurvey.language import expressions as ast
from procsurvey.language.expressions import Expression
from procsurvey.language.nodes import Name
from procsurvey.log import Log


def matching_rows(
    condition: Expression, dataset: Dataset, formats: FormatCatalog, log: Log
) -> Ints:
    """The ascending positions of the rows that qualify. Only the columns used are read."""
    binder, n_rows = _WhereBinder(dataset, formats), dataset.n_rows
    chunk, start = _Chunk(NoteCounter(notes_missing=False), WordTables()), 0
    kind = np.int32 if n_rows < 1 << 31 else np.int64
    found: list[Ints] = [np.empty(0, kind)]
    with room_to_recurse():
        test = binder.test(condition)
        if binder.regrouped:
            log.note(
                f"NOT at {places(binder.regrouped)} was applied to the whole comparison after it. "
                "Parentheses would remove any doubt."
            )
        # Each random function draws for all rows in its turn, so chunks would reorder the draws.
        size = n_rows if binder.stateful_calls or not binder.used else None
        for chunk.columns in dataset.stored_chunks(list(binder.used), size):
            rows = np.arange(len(chunk.columns[0]) if chunk.columns else n_rows)
            outcome = as_column(chunk.evaluate(test, rows), len(rows))
            found.append((np.flatnonzero(outcome) + start).astype(kind))
            start += len(rows)
    chunk.notes.report(log)
    return np.concatenate(found)


class _Chunk(ColumnEvaluator):
    """Evaluates the condition on the rows that are in `columns`."""

    columns: list[Stored]

    def read(self, index: int, rows: Ints) -> Stored:
        column = self.columns[index]
        return column if len(rows) == len(column) else column[rows]


def _as_where_reads(node: Expression) -> Expression:
    """Regroup what WHERE, like SQL, reads otherwise than the DATA step does.

    Here `a <> b` is a comparison, and `NOT a = b` denies the whole comparison.
    """
    if isinstance(node, ast.Membership) and _is_not(node.value):
        assert isinstance(node.value, ast.Unary)
        return replace(node.value, operand=replace(node, value=node.value.operand))
    if isinstance(node, ast.Comparison | ast.WhereTest | ast.Operation):
        first, *rest = node.operands
        if isinstance(first, ast.Operation):
            first = _as_where_reads(first)
        if _is_not(first):
            assert isinstance(first, ast.Unary)
            return replace(first, operand=replace(node, operands=(first.operand, *rest)))
    return _split_at_unequal(node) or node


def _is_not(node: Expression) -> bool:
    return isinstance(node, ast.Unary) and node.operator == "not"


def _split_at_unequal(node: Expression) -> ast.Comparison | None:
    """Regroup `a <> b` as a comparison. The grammar binds <> tightly, as the MAX operator."""
    if isinstance(node, ast.Unary) and not _is_not(node):
        if (inner := _split_at_unequal(node.operand)) is None:
            return None
        left, right = inner.operands
        return replace(inner, operands=(replace(node, operand=left), right))
    if not isinstance(node, ast.Operation):
        return None
    if node.operators == ("<>",):
        return ast.Comparison(node.operands, ("^=",), span=node.span)
    for at, operand in enumerate(node.operands):
        if (inner := _split_at_unequal(operand)) is not None:
            left, right = inner.operands
            before = ast.Operation((*node.operands[:at], left), node.operators[:at])
            after = ast.Operation((right, *node.operands[at + 1 :]), node.operators[at:])
            sides = (s if s.operators else s.operands[0] for s in (before, after))
            return ast.Comparison(tuple(sides), ("^=",), span=node.span)
    return None


class _WhereBinder(Binder):
    def __init__(self, dataset: Dataset, formats: FormatCatalog) -> None:
        super().__init__(formats)
        self._dataset = dataset
        self.used: dict[str, int] = {}
        self.regrouped: dict[Span | None, None] = {}
        """Where a NOT without parentheses was taken to deny a whole comparison."""

    def variable(self, name: Name, like: Term | None = None) -> Term:
        variable = self._dataset.variable(name.text, name.span)
        index = self.used.setdefault(name.key, len(self.used))
        return Slot("c" if variable.is_character else "n", variable.length, index)

    def converting(self, kind: Kind, span: Span | None) -> None:
        found, needed = ("a number", "text") if kind == "c" else ("text", "a number")
        raise ScriptError(
            f"WHERE needs compatible types: this is {found} where {needed} is needed",
            span,
            "put quotes around the values of a character variable, and none around numbers",
        )

    def listed(self, items: ast.OfList) -> list[Term]:
        raise ScriptError("WHERE cannot take an array or an OF list", items.span)

    def convert(self, term: Term, kind: Kind, span: Span | None, width: int = 12) -> Term:
        if (term.kind, kind) == ("c", "b"):
            return self.compare((term, constant("")), ["^="])
        return super().convert(term, kind, span, width)

    def bind(self, node: Expression) -> Term:
        written, node = node, _as_where_reads(node)
        if _is_not(node) and not _is_not(written):
            self.regrouped[written.span] = None
        if isinstance(node, ast.WhereTest):
            return negated(self._own_test(node), node.negated)
        return super().bind(node)

    def _own_test(self, node: ast.WhereTest) -> Term:
        if node.operator in ("contains", "like"):
            text, sought = [self.text(operand) for operand in node.operands]
            if node.operator == "like":
                return test_of(op.LIKE, trimmed(text), trimmed(sought))
            return test_of(op.CONTAINS, text, sought)
        spans = [operand.span for operand in node.operands]
        value, *ends = self.alike([self.bind(operand) for operand in node.operands], spans)
        if ends:
            return test_of(op.between(value.kind == "c"), *map(trimmed, (ends[0], value, ends[1])))
        if value.kind == "c":
            return self.compare((value, constant("")), ["="])
        return test_of(op.IS_MISSING, value)
