"""No modules of the package import each other in a circle, even inside a function or for a type checker alone."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "linkq"


def dotted_names(statement):
    """What an import names, in full. The package has no packages inside it, so any leading dot means itself."""
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    source = ".".join(filter(None, ["linkq" if statement.level else None, statement.module]))
    return [f"{source}.{alias.name}" for alias in statement.names]


def imports_of(sources):
    """For each module, those that it imports. A name that is taken from the package itself comes from `__init__`."""
    imports = {module: set() for module in sources}
    for module, source in sources.items():
        statements = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
        for name in (name for statement in statements for name in dotted_names(statement)):
            package, *inside = name.split(".")
            if package == "linkq":
                imports[module].add(inside[0] if inside and inside[0] in sources else "__init__")
    return imports


def circle_in(imports):
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def test_the_package_has_no_circle():
    imports = imports_of({file.stem: file.read_text() for file in PACKAGE.glob("*.py")})
    assert "_traffic" in imports["_link"]
    assert circle_in(imports) == set()


@pytest.mark.parametrize(
    ("source", "circle"),
    [
        ("def later():\n    from ._a import A", {"_a", "_b"}),
        ("if TYPE_CHECKING:\n    from . import _a", {"_a", "_b"}),
        ("import linkq._a", {"_a", "_b"}),
        ("from linkq import A", {"__init__", "_a", "_b"}),
        ("import numpy._a", set()),
    ],
)
def test_a_circle_is_found_however_it_is_written(source, circle):
    assert circle_in(imports_of({"__init__": "from ._a import A", "_a": "from ._b import B", "_b": source})) == circle
