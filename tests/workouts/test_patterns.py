"""Python 3.11.0 to 3.11.4 match a possessive repeat of a group wrongly, so no pattern may have one."""

import ast
import re
from pathlib import Path

import hrlab

POSSESSIVE_GROUP = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")


def test_no_pattern_repeats_a_group_possessively():
    assert POSSESSIVE_GROUP.search(r"(?:(?!type=)\w+\s+)*+type")
    root = Path(hrlab.__file__).parents[1]
    found = [
        f"{file.name}:{node.lineno}"
        for folder in ("hrlab", "datamodules", "experiments")
        for file in (root / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and POSSESSIVE_GROUP.search(str(node.value))
    ]
    assert found == []
