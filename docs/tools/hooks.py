"""MkDocs hooks. They draw equations at build time, so that the site needs no script or font from elsewhere."""

import base64
import html
import io
import re
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

MATH = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)  # as GitHub renders it
TABLE_ROW, CODE = re.compile(r"^\|.*", re.MULTILINE), re.compile(r"`[^`]*`")
FONT = FontProperties(size=14, math_fontfamily="stix")


def _equation(match: re.Match[str]) -> str:
    latex, image = " ".join(match[1].split()), io.BytesIO()
    math_to_image(f"${latex}$".replace(r"\frac", r"\dfrac"), image, FONT, format="svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<p align="center"><img src="{source}" alt="{html.escape(latex)}"></p>'


def _plain_pipes(code: re.Match[str]) -> str:
    return code[0].replace("\\|", "|")


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Render as GitHub does: LaTeX as a picture, and a pipe in a table's code without its backslash."""
    markdown = TABLE_ROW.sub(lambda row: CODE.sub(_plain_pipes, row[0]), markdown)
    return MATH.sub(_equation, markdown)
