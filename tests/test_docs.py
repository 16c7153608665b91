"""Every program and snippet in the docs runs, and every link leads somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import procsurvey
from procsurvey.limits import Limit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sas")], ids=lambda p: p.name)
def test_programs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = procsurvey.Session()
    for program in blocks(page, "sas"):
        result = session.run(program)
        assert result.exit_code == 0, result.log


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_snippets_run(page, tmp_path):
    code = "\n".join(blocks(page, "python"))
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_readme_shows_real_output():
    listing = procsurvey.run(blocks(PAGES[0], "sas")[0]).listing
    shown = blocks(PAGES[0], "text")[0]
    assert [line.rstrip() for line in listing.splitlines()][
        -shown.count("\n") :
    ] == shown.splitlines()


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_the_files_named_for_developers_exist(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    paths = re.findall(r"`([a-z_]+/[a-z_/]+(?:\.py|\.lark|/))`", text)
    lost = [p for p in paths if not (ROOT / p).exists() and not (ROOT / "procsurvey" / p).exists()]
    assert paths and lost == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_limit_is_documented():
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8").lower()
    limits = [value for value in vars(procsurvey.limits).values() if isinstance(value, Limit)]
    assert [each for each in limits if f"| {each.what.lower()} | {each.most:,} |" not in page] == []
