"""The docs point at files, headings and tests that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
LINK = re.compile(r"\[([^]]*)\]\((?!https?:)([^)#]*)#?([^)]*)\)")


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for _, path, anchor in LINK.findall(page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_map_of_clauses_names_tests_that_exist():
    links = LINK.findall((ROOT / "docs/tariff-coverage.md").read_text(encoding="utf-8"))
    named = [(name, ROOT / "docs" / path) for name, path, _ in links if path.startswith("../tests/")]
    assert len(named) > 100
    assert [name for name, file in named if f"def test_{name}" not in file.read_text(encoding="utf-8")] == []
