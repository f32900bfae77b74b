"""What a release promised stays: each public name, with the names and places of its parameters."""

import dataclasses
import inspect
import os
from pathlib import Path

import linkq

PROMISED = Path(__file__).parents[3] / "tests/abi/python.txt"


def described(name, value):
    yield name
    if inspect.isroutine(value) and hasattr(value, "__code__"):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else place
            yield f"{name}: {where} {parameter.name}"


def interface():
    for name in linkq.__all__:
        value = getattr(linkq, name)
        yield from described(name, value)
        if not inspect.isclass(value):
            continue
        if dataclasses.is_dataclass(value):
            yield f"{name} is {', '.join(field.name for field in dataclasses.fields(value))}"
        ours = [base for base in value.__mro__ if base.__module__.startswith("linkq")]
        for member in sorted({member for base in ours for member in vars(base)}):
            if member == "__init__" or not member.startswith("_"):
                yield from described(f"{name}.{member}", getattr(value, member))


def test_every_name_stays():
    promised, now = PROMISED.read_text().splitlines(), list(interface())
    assert [line for line in promised if line not in now] == [], "these are promised to users"
    added = [line for line in now if line not in promised]
    if "LINKQ_WRITE" in os.environ:
        PROMISED.write_text("\n".join(promised + added) + "\n")
    else:
        assert added == [], "run `make generated` to add these"
