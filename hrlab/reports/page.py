"""Self-contained HTML pages: templates that escape users' text, and figures embedded in them."""

import base64
import io
import math
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hrlab.charts import COLOURS
from hrlab.outputs import write_text
from hrlab.wording import quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def number(value: Any, decimals: int = 1) -> str:
    """A table cell: floats rounded, and a dash for a missing value."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{value:,.{decimals}f}" if isinstance(value, float) else str(value)


def embed(figure: "Figure", dpi: int = 90) -> str:
    """`figure` as a data URI for an <img>."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)  # or placing the empty label measures every tick again
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("hrlab.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"number": number, "quantity": quantity}
    return environment


def write_page(path: Path, template: str, **context: Any) -> None:
    """Render one of `templates/`, each of which extends base.html."""
    write_text(path, _templates().get_template(template).render(colours=COLOURS, **context))
