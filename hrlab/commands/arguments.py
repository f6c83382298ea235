"""Turn `PATH... key=value...` into arguments that Hydra's grammar accepts."""

import os
import re
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

OVERRIDE = re.compile(r"(?P<key>[+~]{0,2}[A-Za-z_][\w./@-]*)=(?P<value>.*)|~[\w./@]+", re.DOTALL)
PASSWORD = re.compile(r"(://[^/:@\s]*:)\S+(@)|(\bpassword\s*=\s*)[^&\s]+")
SWEEP = re.compile(r"-m|--multirun|hydra.mode=MULTIRUN|launcher=.*")
FLAGS_WITH_VALUE = {"--cfg", "-c", "--package", "-p", "--config-dir", "-cd", "--config-name", "-cn", "--info"}


def redact(text: str) -> str:
    """`text` without the password of any URL in it."""
    return PASSWORD.sub(lambda m: f"{m[1] or m[3]}***{m[2] or ''}", text)


def _quoted(text: str) -> str:
    literal = re.sub(r"(\\*)\$\{", lambda m: m[1] * 2 + r"\${", text)
    return QuotedString(literal, Quote.single).with_quotes()


def _override(key: str, value: str, multirun: bool) -> str:
    """Quote a value that Hydra would misparse, and move a password to the environment."""
    if PASSWORD.search(value):
        variable = "HRLAB_SECRET_" + re.sub(r"\W", "_", key).upper()
        os.environ[variable] = value.strip("'\"")
        return f"{key}=${{oc.env:{variable}}}"
    try:
        parsed = OverridesParser.create().parse_override(f"{key}={value}")
        if multirun or not parsed.is_sweep_override():
            return f"{key}={value}"
    except HydraException:
        pass
    return f"{key}={_quoted(value)}"


def to_hydra(arguments: list[str]) -> list[str]:
    """Hydra's flags, then the overrides, with the positional words gathered in `paths`."""
    multirun = any(SWEEP.fullmatch(word) for word in arguments)
    flags, overrides, paths = [], [], []
    for previous, word in zip(["", *arguments], arguments, strict=False):
        match = OVERRIDE.fullmatch(word)
        if word.startswith("-") or previous in FLAGS_WITH_VALUE:
            flags.append(word)
        elif match and not (len(word) < 255 and Path(word).exists()):
            overrides.append(_override(match["key"], match["value"], multirun) if match["key"] else word)
        else:
            paths.append(_quoted(redact(word)))
    if paths:
        overrides.insert(0, f"paths=[{','.join(paths)}]")
    return overrides + flags
