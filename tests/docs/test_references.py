"""What the manual points at exists: pages, headings, files, and names in the code."""

import functools
import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]
PACKAGES = "accounts|billing|messaging|panel"
FOLDERS = rf"{PACKAGES}|tests|docs|deploy|locale|static|\.ci|\.github"
PATH = re.compile(rf"((?:{FOLDERS})/[\w./-]*)(?:::([\w.]+))?")
DOTTED_NAME = re.compile(rf"(?:{PACKAGES})(?:\.\w+)+")
# The recipes in CONTRIBUTING.md name files that their reader is about to write, so only its links are checked.
PAGES_ABOUT_EXISTING_CODE = [ROOT / "README.md", *MANUAL]


@functools.cache
def prose_of(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links_in(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))


def anchors_in(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_broken_link(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not target.exists():
        return True
    return bool(anchor) and anchor not in anchors_in(target)


def can_import(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def is_missing(code):
    """Whether inline code names something that does not exist. It may be `a/b.py`, `a/b.py::name` or `a.b.name`."""
    if DOTTED_NAME.fullmatch(code):
        return not can_import(code)
    if match := PATH.fullmatch(code):
        path, name = match.groups()
        if not (ROOT / path).exists():
            return True
        module = path.removesuffix(".py").replace("/", ".")
        return bool(name) and not can_import(f"{module}:{name}")
    return False


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    assert [link for link in links_in(page) if is_broken_link(page, link)] == []


@pytest.mark.parametrize("page", PAGES_ABOUT_EXISTING_CODE, ids=lambda page: page.name)
def test_cited_files_and_names_exist(page):
    assert [code for code in re.findall(r"`([^`]+)`", prose_of(page)) if is_missing(code)] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links_in(ROOT / "README.md")}
    assert [page.name for page in MANUAL if page not in listed] == []


@pytest.mark.parametrize("code", ["panel/gone.py", "panel/errors.py::Gone", "panel.errors.Gone", "panel.gone"])
def test_a_missing_file_or_name_is_noticed(code):
    assert is_missing(code)


@pytest.mark.parametrize("link", ["gone.md", "api.md#gone", "#gone"])
def test_a_broken_link_is_noticed(link):
    assert is_broken_link(ROOT / "docs" / "sending.md", link)
