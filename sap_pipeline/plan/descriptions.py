"""What each key of a plan means: the docstring under its field.

Pydantic can read these too, but it would read every section's source at the start of every command.
"""

import ast
import inspect
import itertools
import sys
from functools import cache

from pydantic import BaseModel


def description_of(section: type[BaseModel], field: str) -> str | None:
    """From the nearest class that declares the field. A section that is built by code gives its own."""
    if given := section.model_fields[field].description:
        return given
    declaring = next(each for each in section.__mro__ if field in inspect.get_annotations(each))
    return _docstrings(declaring.__module__).get((declaring.__name__, field))


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and field."""
    found = {}
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    for section in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        for pair in itertools.pairwise(section.body):
            match pair:
                case ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                    found[section.name, field] = inspect.cleandoc(text)
    return found
