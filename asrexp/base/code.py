"""Hashes of values and of code, which tell whether stored work is still good."""

import ast
import hashlib
import json
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path


def digest(value: object) -> str:
    """A hash of the value's JSON, in 12 hexadecimal digits."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:12]


def file_hashes(files: Iterable[Path]) -> list[str]:
    return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]


def syntax_hash(files: Iterable[Path]) -> str:
    """A hash of what Python files do. Their comments, docstrings and layout do not count."""
    trees = [ast.parse(file.read_bytes()) for file in files]
    for tree in trees:
        _drop_docstrings(tree)
    return digest(list(map(ast.dump, trees)))


def _drop_docstrings(node: ast.AST) -> None:
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
        if ast.get_docstring(node, clean=False) is not None:
            del node.body[0]
        for child in node.body:
            _drop_docstrings(child)


def users_code_hash(cls: type) -> str:
    """A hash of the code behind a user's class, and behind the bases that it does not get from asrexp."""
    hashes = []
    for base in cls.__mro__:
        package = base.__module__.partition(".")[0]
        if package == "asrexp" or package in sys.stdlib_module_names:
            continue
        file = Path(getattr(sys.modules.get(base.__module__), "__file__", None) or "")
        if file.is_file():  # The files beside it may hold its helpers.
            hashes += file_hashes(sorted(path for path in {file, *file.parent.glob("*.py")} if path.is_file()))
        else:
            hashes.append(_live_hash(base))
    return digest(hashes)


def _live_hash(cls: type) -> str:
    """A hash of a class that has no file, as in a notebook, with the functions and values that it uses."""
    import cloudpickle

    try:
        return hashlib.sha256(cloudpickle.dumps(cls)).hexdigest()
    except Exception:  # It uses something that cannot be looked into, so no earlier work may be reused.
        return uuid.uuid4().hex
