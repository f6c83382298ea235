import re
from pathlib import Path

from docs.tools import generate
from docs.tools.text import prose, table

ROOT = Path(__file__).parents[2]
MAX_WORDS = 14_000


def test_the_manual_outside_the_reference_stays_short():
    pages = [
        ROOT / "README.md",
        *(page for page in (ROOT / "docs").rglob("*.md") if generate.REFERENCE not in page.parents),
    ]
    words = {page.relative_to(ROOT).as_posix(): len(page.read_text("utf-8").split()) for page in pages}
    assert sum(words.values()) <= MAX_WORDS, words


def test_the_generated_reference_is_current():
    wanted, written = generate.wanted(), generate.written()
    stale = sorted(
        path.name for path in wanted.keys() | written.keys() if wanted.get(path) != written.get(path)
    )
    assert not stale, "run `make docs`, and commit what it changes"


def test_links_from_outside_the_site_lead_somewhere():
    """`make docs` checks the links inside it."""
    text = (ROOT / "README.md").read_text("utf-8") + (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_a_comment_cannot_break_a_generated_page():
    cell = prose("out/<name>, [a](b) or `x[0] | <y>`")
    assert table(["Key"], [[cell]]).endswith("| out/&lt;name>, \\[a](b) or `x[0] \\| <y>` |")
