"""MkDocs hooks. They draw equations at build time, so that the site needs no script or font from elsewhere."""

import base64
import html
import io
import re
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

MATH = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)  # as GitHub renders it
FONT = FontProperties(size=14, math_fontfamily="stix")


def _equation(match: re.Match[str]) -> str:
    latex, image = " ".join(match[1].split()), io.BytesIO()
    math_to_image(f"${latex}$".replace(r"\frac", r"\dfrac"), image, FONT, format="svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<p align="center"><img src="{source}" alt="{html.escape(latex)}"></p>'


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace each block of LaTeX with a picture of it."""
    return MATH.sub(_equation, markdown)
