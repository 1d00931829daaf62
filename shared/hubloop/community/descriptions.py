"""The docstrings of fields. Pydantic would read them from the source at every import, and only references need them."""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


def field_descriptions(section: type[BaseModel]) -> dict[str, str]:
    """By field. Each is that of the nearest class that declares the field."""
    found: dict[str, str] = {}
    for kind in reversed(section.__mro__):
        if issubclass(kind, BaseModel) and kind is not BaseModel:
            found |= _declared(kind)
    return {name: text for name, text in found.items() if text and name in section.model_fields}


@cache
def _declared(kind: type) -> dict[str, str]:
    definition = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(statement.target): _docstring(following)
        for statement, following in pairwise([*definition.body, ast.Pass()])
        if isinstance(statement, ast.AnnAssign)
    }


def _docstring(statement: ast.stmt) -> str:
    match statement:
        case ast.Expr(ast.Constant(str(text))):
            return inspect.cleandoc(text)
    return ""
