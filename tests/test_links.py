"""The manual's links lead somewhere, and its index leaves no page out."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").rglob("*.md"))


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them of the headings."""
    found = tokens(page)
    headings = [found[at + 1].content for at, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link or picture within the project."""
    for token in tokens(page):
        for child in token.children or []:
            if child.type in ("link_open", "image"):
                url = urlsplit(child.attrGet("href") or child.attrGet("src"))
                if not url.scheme:
                    target = page.parent / unquote(url.path) if url.path else page
                    yield target.resolve(), unquote(url.fragment)


def broken(page):
    known = {
        target: anchors(target) for target in {to for to, anchor in links(page) if anchor and to.exists()}
    }
    return [
        f"{target.name}#{anchor}".rstrip("#")
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in known[target])
    ]


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    assert broken(page) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# CK92: a `bond`\n\n[a](#ck92-a-bond) [b](page.md#gone) ![c](gone.png) `[d](code.md)`")
    assert broken(page) == ["page.md#gone", "gone.png"]


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES} - {target for target, _ in links(README)} == set()


def test_the_modules_that_the_architecture_page_names_exist():
    named = re.findall(r"`([\w/]+(?:\.py|\.json|/))`", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    paths = [path.as_posix() for top in ("xlmbs", "tests", "tools") for path in (ROOT / top).rglob("*")]
    missing = [
        name
        for name in named
        if not (ROOT / name).exists() and not any(path.endswith("/" + name.rstrip("/")) for path in paths)
    ]
    assert named and missing == []
