"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import capjax

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)

# These pages compile programs of their own. The others' are the commands' defaults, and tuned.
UNTUNED = re.compile("barents|bifrost|extending|mse|mse-slope|projection|recruitment|scam|survey")


def text_of(page):
    return page.read_text("utf-8")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.name, marks=[pytest.mark.tuned] * (not UNTUNED.fullmatch(page.stem))
        )
        for page in PAGES
        if EXAMPLE.search(text_of(page))
    ],
)
@pytest.mark.slow
def test_examples_run(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    capjax.init(".")
    names = {"__name__": page.stem}
    for language, example in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(compile(example, page.name, "exec"), names)
            continue
        for line in example.replace("\\\n", " ").splitlines():
            if line.startswith("capjax "):
                code, out, err = command(*shlex.split(line, comments=True)[1:])
                assert code == 0 and out, f"{line}\n{err}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", text_of(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


@pytest.mark.parametrize("listing", ["mkdocs.yml", "docs/index.md"])
def test_every_page_is_listed(listing):
    listed = set(re.findall(r"[ (]([\w-]+\.md)", text_of(ROOT / listing)))
    assert {page.name for page in PAGES[1:]} - listed <= {"index.md"}


def test_the_written_pages_stay_under_20_000_words():
    assert sum(len(text_of(page).split()) for page in PAGES[1:]) < 20_000
