"""What the rules on imports cannot see of each room's "never"."""

import ast
from pathlib import Path

import pytest

import sklearn_twosample as ts

PACKAGE = Path(ts.__file__).parent


def phrases(path):
    """The strings of several words in a module, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = [
        node.value
        for node in nodes
        if isinstance(node, ast.Constant) and node not in docstrings
    ]
    return [text for text in strings if isinstance(text, str) and " " in text.strip()]


@pytest.mark.parametrize("room", ["_compare", "_time"])
def test_a_room_of_numbers_holds_no_phrase(room):
    by_module = {path.name: phrases(path) for path in (PACKAGE / room).glob("*.py")}
    assert by_module
    assert {name: texts for name, texts in by_module.items() if texts} == {}


def test_phrases_are_found_where_they_belong():
    assert "missing values" in phrases(PACKAGE / "_words" / "findings.py")
