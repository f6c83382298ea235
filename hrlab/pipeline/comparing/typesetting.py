"""A table of text as Markdown or LaTeX. Its first column is aligned left, and the others right."""

import re

import pandas as pd

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
LATEX |= {letter: f"\\{letter}" for letter in "&%$#_{}"}
MARKDOWN_SYNTAX = re.compile(
    r"[\\`*|<>&$\[\]]|(?<![^\W_])_|_(?![^\W_])"
)  # an underscore inside a word is plain


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [[_one_line(str(cell)) for cell in row] for row in (table.columns, *table.to_numpy())]


def markdown(table: pd.DataFrame, caption: str) -> str:
    """A pipe table, followed by its caption."""

    def escaped(text: str) -> str:
        return MARKDOWN_SYNTAX.sub(lambda m: {"<": "&lt;", "&": "&amp;"}.get(m[0], f"\\{m[0]}"), text)

    header, *body = (f"| {' | '.join(map(escaped, row))} |" for row in _rows(table))
    rule = "|---|" + "---:|" * (table.shape[1] - 1)
    return "\n".join([header, rule, *body, "", escaped(_one_line(caption)), ""])


def latex(table: pd.DataFrame, caption: str) -> str:
    """A floating table, which needs the booktabs package."""
    escapes = str.maketrans(LATEX)
    header, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in _rows(table))
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_one_line(caption).translate(escapes)}}}",
        rf"\begin{{tabular}}{{l{'r' * (table.shape[1] - 1)}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""])
