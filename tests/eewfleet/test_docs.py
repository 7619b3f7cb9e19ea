"""What the manual points to exists."""

import ast
import re
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from eewfleet.services.folder import IMPORT_ROOT

GUIDELINE_ITEMS = 47
PAGES = [IMPORT_ROOT / "README.md", *sorted((IMPORT_ROOT / "docs").glob("*.md"))]
NAMED_TEST = re.compile(r"([\w/]+\.py)::(\w+)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    tokens = parse(page)
    headings = [
        tokens[place + 1].content for place, token in enumerate(tokens) if token.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


def is_defined(path, name):
    file = IMPORT_ROOT / path
    return file.is_file() and any(
        getattr(statement, "name", None) == name for statement in ast.parse(file.read_bytes()).body
    )


@each_page
def test_relative_links_and_images_resolve(page):
    inline = [child for token in parse(page) for child in token.children or ()]
    links = [link for child in inline if (link := child.attrGet("href") or child.attrGet("src"))]
    assert [link for link in links if not urlsplit(link).scheme and not resolves(page, link)] == []


@each_page
def test_named_tests_exist(page):
    named = NAMED_TEST.findall(page.read_text(encoding="utf-8"))
    assert [(path, name) for path, name in named if not is_defined(path, name)] == []


def test_the_disclosure_has_every_item_once_and_a_test_for_each_claim():
    text = (IMPORT_ROOT / "docs/disclosure.md").read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in re.findall(r"^\| \d+ \|.*", text, re.MULTILINE)]
    assert [int(number) for number, *_ in rows] == list(range(1, GUIDELINE_ITEMS + 1))
    for number, _item, standing, _statement, evidence in rows:
        assert standing in {"Provided", "Partial", "Manual", "Operator", "Missing"}, number
        assert standing not in {"Provided", "Partial"} or NAMED_TEST.search(evidence), number
