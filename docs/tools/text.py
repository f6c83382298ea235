"""Pieces of Markdown for the generated pages."""

import re
from collections.abc import Iterable, Sequence

NOTICE = (
    "<!-- `make docs` writes this page from the code. Edit the docstrings and comments, not the page. -->"
)


def prose(text: str) -> str:
    """`text` with the characters escaped that Markdown would take for HTML or a link. Code is left alone."""
    parts = re.split(r"(```[\s\S]*?```|`[^`]*`|(?:^    .*\n?)+)", text, flags=re.MULTILINE)
    parts[::2] = [part.replace("<", "&lt;").replace("[", "\\[").replace("*", "\\*") for part in parts[::2]]
    return "".join(parts)


def sentence(text: str) -> str:
    """A comment as a sentence on one line. A first word that looks like a name keeps its case."""
    text = " ".join(text.split())
    text = text[0].upper() + text[1:] if re.match(r"[a-z-]+[,:;]?(\s|$)", text) else text
    return prose(text if not text or text[-1] in ".?!" else f"{text}.")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if there are no rows."""
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines]) if lines else ""


def anchor(heading: str) -> str:
    """The anchor that both GitHub and MkDocs give a heading of plain words, dots and underscores."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def page(title: str, blocks: Iterable[str]) -> str:
    """A whole page, without the blocks that are empty."""
    text = "\n\n".join([f"# {title}", NOTICE, *filter(None, blocks)]) + "\n"
    return text.replace(
        "<![", "<`<wbr>`!["
    )  # MkDocs takes this part of a regular expression for HTML, even in code
