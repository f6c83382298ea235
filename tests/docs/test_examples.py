"""Every command, key and Python name that the manual shows is there."""

import re
import shlex
from pathlib import Path
from pkgutil import resolve_name

import pytest

from docs.tools.text import NOTICE
from hrlab.command_list import COMMANDS
from hrlab.commands.arguments import split
from hrlab.config.composing import compose_config
from hrlab.config.overrides import key_of

ROOT = Path(__file__).parents[2]
PAGES = {
    page.relative_to(ROOT).as_posix(): text
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if NOTICE not in (text := page.read_text("utf-8"))
}
NOT_NAMES = (".md", ".sqlite", ".conf", ".slurm")


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_take_the_keys_that_are_shown(page):
    for block in re.findall(r"```sh\n(.*?)```", PAGES[page], re.S):
        for line in re.findall(r"^hrlab .*", block.replace("\\\n", " "), re.M):
            _, command, *arguments = shlex.split(line, comments=True)
            words = split(arguments)
            assert command in COMMANDS, line
            if (
                not words.config_dir()
            ):  # those options are the reader's own, and the tutorials' tests run them
                first = [re.sub(r"(?<==)([^\[\]'(),]+),.*", r"\1", word) for word in words.overrides]
                compose_config(command, [word for word in first if key_of(word) != "rerun"])


@pytest.mark.parametrize("page", PAGES)
def test_the_python_names_that_are_shown_exist(page):
    imported = re.findall(r"^from (hrlab[\w.]*) import (.*)", PAGES[page], re.M)
    names = {f"{module}.{name}" for module, listed in imported for name in listed.split(", ")}
    names |= set(re.findall(r"(?<![\w./-])hrlab(?:\.\w+)+", PAGES[page]))
    for name in (name for name in names if not name.endswith(NOT_NAMES)):
        resolve_name(name)
