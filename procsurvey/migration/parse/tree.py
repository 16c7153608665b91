"""Turn AST nodes into plain dicts and lists, in a shape that is easy to read.

A node becomes a dict of its type's name, its line, and those of its fields that hold something.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from procsurvey.errors import Source, Span
from procsurvey.language import common
from procsurvey.language.datastep import nodes
from procsurvey.language.nodes import Name, Node, Number, Token, ast_node
from procsurvey.language.options import Settings
from procsurvey.language.procedures import ProcStep
from procsurvey.limits import EXPRESSION_DEPTH
from procsurvey.runtime.plan import Plan
from procsurvey.statements.ods import Switch
from procsurvey.statements.options import SetOptions


class Tree(dict[str, Any]):
    """A node in plain form. Its first keys are "type" and "line"."""


@ast_node
class GlobalStatement(Node):
    """A statement such as TITLE or LIBNAME: its text with macros expanded, and what it does."""

    keyword: str
    text: str
    action: Plan


@ast_node
class SkippedStep(Node):
    """A procedure that procsurvey skips, such as SGPLOT, and so has no grammar for."""

    name: str


@ast_node
class _Shown(Node):
    """What to show of a node: a name for its type, and its fields."""

    type: str
    fields: Mapping[str, Any]


# Where one class serves two statements: the field that tells which, and the name if false or true.
_NAMED_BY_FLAG: Mapping[type, tuple[str, str, str]] = {
    nodes.Read: ("merging", "Set", "Merge"),
    nodes.Fields: ("writing", "Input", "Put"),
    nodes.Keep: ("keeping", "Drop", "Keep"),
    nodes.Guard: ("until", "While", "Until"),
    nodes.Assignment: ("adding", "Assignment", "Sum"),
}
# Where a field holds pairs: the field, a name for each pair, and names for the two parts.
_PAIRS: Mapping[type, tuple[str, str, str, str]] = {
    nodes.If: ("branches", "Branch", "condition", "then"),
    nodes.Select: ("branches", "When", "values", "then"),
    nodes.Retain: ("lists", "RetainList", "variables", "initial"),
    nodes.Array: ("bounds", "Bounds", "low", "high"),
    common.Format: ("assignments", "FormatList", "variables", "format"),
    common.Label: ("assignments", "VariableLabel", "variable", "label"),
}
# The fields in which a name is shown as text, not as a node of its own.
_PLAIN_NAMES = ("name", "first", "last", "library", "prefix", "old", "new")
_NODES_PER_LEVEL = 10
"""More than one level of nesting can give, with an operator of every precedence in it."""


def tree_of(root: object, program: Source) -> Tree:
    """The plain form of a node. It is made without recursion, as expressions may be deep."""
    top: list[Any] = [root]
    pending: list[tuple[Any, Any, Span | None, int]] = [(top, 0, None, 0)]
    while pending:
        holder, key, span, depth = pending.pop()
        value, parts = holder[key], []
        if isinstance(value, Settings):
            value = value.values
        if is_dataclass(value):
            shown, outer = _shown(value), span
            span, depth = shown.span or outer, depth + 1
            EXPRESSION_DEPTH.check(depth // _NODES_PER_LEVEL, span)
            value = Tree(type=shown.type, **_place(span, outer, program), **shown.fields)
            parts = list(shown.fields)
        elif isinstance(value, Mapping):
            value = dict(value)
            parts = list(value)
        elif isinstance(value, tuple | list | set | frozenset):
            value = sorted(value) if isinstance(value, set | frozenset) else list(value)
            pending += ((value, at, span, depth) for at in range(len(value)))
        elif isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            value = int(value)
        pending += ((value, part, span, depth) for part in parts)
        holder[key] = value
    tree: Tree = top[0]
    return tree


def _place(span: Span | None, outer: Span | None, program: Source) -> dict[str, Any]:
    """The line of a span, with its file and its macro call where those differ from `outer`'s."""
    if span is None:
        return {"line": None}
    place: dict[str, Any] = {"line": span.line}
    if span.source is not (outer.source if outer else program):
        place["source_file"] = span.source.name
    call = span.call
    if call is not None and (outer is None or outer.call is None):
        while call.call is not None:
            call = call.call
        place["called_from_line"] = call.line
    return place


def _shown(node: Any) -> _Shown:
    if isinstance(node, _Shown):
        return node
    kind, name = type(node), type(node).__name__
    parts = {part.name: getattr(node, part.name) for part in fields(node) if part.repr}
    parts.pop("span", None)
    if kind in _NAMED_BY_FLAG:
        flag, *names = _NAMED_BY_FLAG[kind]
        name = names[parts.pop(flag)]
    if kind in _PAIRS:
        field, title, first, second = _PAIRS[kind]
        parts[field] = [_pair(title, {first: one, second: other}) for one, other in parts[field]]
    for key in _PLAIN_NAMES:
        if isinstance(parts.get(key), Name | Token):
            parts[key] = parts[key].text
    match node:
        case ProcStep():
            parts["statements"] = [_statement(*pair) for pair in node.statements]
        case Number():
            del parts["text"]
        case Token():
            del parts["kind"]
        case nodes.Routine():
            call = {**_shown(node.call).fields, "name": node.call.name.text.removeprefix("call ")}
            return _Shown("CallRoutine", call, span=node.call.span)
        case Switch(name=None):
            return _Shown("NoEffect", {})
        case nodes.Datalines():
            lines = node.lines.source.text[node.lines.start : node.lines.end]
            parts["n_lines"] = len(lines.splitlines())
        case nodes.Attribute(length=(is_character, length)):
            parts |= {"length": length, "is_character": is_character}
        case SetOptions():
            parts["changes"] = {option: value for _, option, value in node.changes}
    # A value may well be false or an empty string, so it is left out only if there is none.
    kept = {
        key: part
        for key, part in parts.items()
        if not (part is None if key == "value" else _is_empty(part))
    }
    return _Shown(name, kept, span=getattr(node, "span", None))


def _is_empty(part: object) -> bool:
    if isinstance(part, Settings):
        return not part.values
    is_collection = isinstance(part, str | tuple | list | frozenset | Mapping)
    return part is None or part is False or (is_collection and not part)


def _pair(title: str, parts: Mapping[str, Any]) -> _Shown:
    kept = {key: part for key, part in parts.items() if not _is_empty(part)}
    return _Shown(title, kept, span=_first_span(tuple(parts.values())))


def _first_span(item: object) -> Span | None:
    while isinstance(item, tuple) and item:
        item = item[0]
    return item.span if isinstance(item, Node) else None


def _statement(keyword: str, node: Any) -> _Shown:
    """A statement of a PROC step with its main keyword, which some nodes do not show otherwise."""
    if not is_dataclass(node):
        items = [item for item in node if item != Name(keyword)]
        return _Shown("Statement", {"keyword": keyword, "items": items}, span=_first_span(node))
    shown = _shown(node)
    rest = {key: part for key, part in shown.fields.items() if key != "keyword"}
    return _Shown(shown.type, {"keyword": keyword, **rest}, span=shown.span)
