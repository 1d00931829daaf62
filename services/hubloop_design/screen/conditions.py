"""A rule's condition: comparisons and names, joined by `and`, `or` and `not`. It is parsed, and never run as code."""

import ast
import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

from hubloop.spelling import offer

Facts: TypeAlias = Mapping[str, float | bool | None]
"""None is not known."""

_COMPARISONS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_ALLOWED = (ast.BoolOp, ast.And, ast.Or, ast.UnaryOp, ast.Not, ast.Compare, ast.Name, ast.Load, *_COMPARISONS)
_LONGEST = 600


@dataclass(frozen=True)
class Condition:
    text: str
    tree: ast.expr

    @classmethod
    def parse(cls, text: str, names: Collection[str]) -> Self:
        """Raises ValueError with the cause."""
        text = " ".join(text.split())
        wrong = ValueError(f"'{text[:80]}' is no condition; write one as `wind_speed > 6 and not hydro`.")
        try:
            if len(text) > _LONGEST:
                raise wrong
            tree = ast.parse({"true": "True", "false": "False"}.get(text, text), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise wrong from None
        for node in ast.walk(tree):
            if not (
                isinstance(node.value, int | float) if isinstance(node, ast.Constant) else isinstance(node, _ALLOWED)
            ):
                raise wrong
            if isinstance(node, ast.Name) and node.id not in names:
                raise ValueError(f"'{node.id}' is no indicator, and nothing chosen before.{offer(node.id, names)}")
        return cls(text, tree)

    def holds(self, facts: Facts) -> bool | None:
        """None if that depends on what is not known."""
        value = _value(self.tree, facts)
        return None if value is None else bool(value)

    def reasons(self, facts: Facts) -> list[str]:
        """The parts that decide it, each with its indicator's value."""
        return _reasons(self.tree, facts)


def _value(node: ast.expr, facts: Facts) -> float | bool | None:
    if isinstance(node, ast.Name):
        return facts[node.id]
    if isinstance(node, ast.UnaryOp):
        return None if (inner := _value(node.operand, facts)) is None else not inner
    if isinstance(node, ast.BoolOp):
        parts, deciding = [_value(part, facts) for part in node.values], isinstance(node.op, ast.Or)
        if any(part is not None and bool(part) == deciding for part in parts):
            return deciding
        return None if None in parts else not deciding
    if isinstance(node, ast.Compare):
        sides = [_value(side, facts) for side in (node.left, *node.comparators)]
        known = [side for side in sides if side is not None]
        if len(known) < len(sides):
            return None
        return all(_COMPARISONS[type(sign)](known[at], known[at + 1]) for at, sign in enumerate(node.ops))
    assert isinstance(node, ast.Constant)
    assert isinstance(node.value, int | float)
    return node.value


def _reasons(node: ast.expr, facts: Facts) -> list[str]:
    if isinstance(node, ast.BoolOp):
        whole = _value(node, facts)
        deciding = (part for part in node.values if Condition("", part).holds(facts) is whole)
        return [reason for part in deciding for reason in _reasons(part, facts)]
    values = {name.id: facts[name.id] for name in ast.walk(node) if isinstance(name, ast.Name)}
    if not values:
        return ["the file says so"]
    if unknown := [name for name, value in values.items() if value is None]:
        return [f"{name} is not known" for name in unknown]
    if not isinstance(node, ast.Compare):
        return [name if value else f"no {name}" for name, value in values.items()]
    shown = ", ".join(f"{value:.4g}" for value in values.values())
    return [f"{ast.unparse(node)} {'holds' if _value(node, facts) else 'fails'} ({shown})"]
