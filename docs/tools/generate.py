"""Write the generated pages under docs/reference/: python -m docs.tools.generate"""

from pathlib import Path

from docs.tools import commands, python_api
from docs.tools.text import NOTICE

REFERENCE = Path(__file__).parents[1] / "reference"


def wanted() -> dict[Path, str]:
    """The text that each generated page should have."""
    return {REFERENCE / name: text for name, text in (commands.pages() | python_api.pages()).items()}


def written() -> dict[Path, str]:
    """The generated pages that are there now."""
    texts = {path: path.read_text(encoding="utf-8") for path in REFERENCE.rglob("*.md")}
    return {path: text for path, text in texts.items() if NOTICE in text}


if __name__ == "__main__":
    pages = wanted()
    for path in written().keys() - pages.keys():
        path.unlink()
    for path, text in pages.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
