"""JSON, and the Python literals that some data sets use in its place. Nothing in them is ever run."""

import ast
import json
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from hrlab.errors import HrlabError

MAX_LITERAL_CHARACTERS = 2_000_000  # Python's parser needs about 100 bytes for each
COMMENTS = ("//", "#", "```")  # lines that start so are passed over
CONSTANTS = re.compile(r"(?<=[\[,:])\s*(-?(?:nan|NaN|inf|Infinity)|None|True|False)(?=\s*[,\]}])")


def loads(text: str) -> Any:
    """The value that `text` spells, by the quickest way that reads it."""
    as_json = text if '"' in text else text.replace("'", '"')
    try:
        return orjson.loads(as_json)
    except orjson.JSONDecodeError:
        pass
    try:
        return orjson.loads(
            CONSTANTS.sub(lambda m: m[1].lower() if m[1] in ("True", "False") else "null", as_json)
        )
    except orjson.JSONDecodeError as error:
        problem = f"{error.msg} at character {error.pos}"
    with suppress(ValueError, RecursionError):
        return json.loads(text, strict=False)  # GoldenCheetah leaves tabs and line breaks in its notes
    if len(text) <= MAX_LITERAL_CHARACTERS:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.literal_eval(re.sub(r"\b(nan|null)\b", "None", text.strip()))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            pass
    raise HrlabError(f"not valid JSON or a Python literal ({problem})")


def floats(values: Any, name: str) -> np.ndarray:
    """(N,) floats from a list of numbers, nulls or numbers in quotes."""
    if isinstance(values, list | tuple):
        try:
            return np.fromiter(values, float, len(values))
        except (TypeError, ValueError, OverflowError):
            pass
    raise HrlabError(f"{name!r} is not a list of numbers")
