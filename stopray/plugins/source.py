"""Python source as code alone: without comments, docstrings, layout or annotations."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

from stopray.errors import InputError

_NO_CODE = {"ctx", "kind", "annotation", "returns", "type_comment", "type_ignores"}


def parse(source: str, file: str) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(
            f"{file}{line}: not valid Python: {getattr(error, 'msg', error)}"
        ) from None


def parts_of(node: ast.AST) -> Iterator[tuple[str, Any]]:
    """The node's fields that hold code. Empty ones are left out: Pythons differ in having them."""
    for name, value in ast.iter_fields(node):
        if isinstance(value, list):
            value = [item for item in value if not is_prose(item)]
        if name not in _NO_CODE and (name == "value" or value not in (None, [])):
            yield name, value


def code_in(node: ast.AST) -> Iterator[ast.AST]:
    """The node and all the code within it."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        for _, value in parts_of(current):
            items = value if isinstance(value, list) else [value]
            waiting += [item for item in items if isinstance(item, ast.AST)]


def digest(nodes: Iterable[ast.AST]) -> str:
    words = []
    for node in (inner for outer in nodes for inner in code_in(outer)):
        words.append(type(node).__name__)
        for name, value in parts_of(node):
            items = value if isinstance(value, list) else [value]
            words.append(name + repr([... if isinstance(v, ast.AST) else v for v in items]))
    return hashlib.sha256(" ".join(words).encode(errors="backslashreplace")).hexdigest()


def is_prose(item: object) -> bool:
    """A docstring, or anything else that is only stated; `pass` may stand in for one."""
    is_stated = isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant)
    return is_stated or isinstance(item, ast.Pass)
