"""Runs the manual: each page's Python blocks and `outletfit` commands, in order."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```", re.S | re.M)


def steps(page):
    for file, language, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            yield "file", (file, body)
        elif language == "python":
            yield "python", body
        elif language == "sh":
            lines = body.replace("\\\n", " ").splitlines()
            yield from (("command", line) for line in lines if line.startswith("outletfit "))


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda p: p.name)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    for folder in ("datasets", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, step in steps(page):
        if kind == "file":
            Path(step[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(step[0]).write_text(step[1], encoding="utf-8")
        elif kind == "python":
            exec(compile(step, str(page), "exec"), namespace)
        else:
            cli.text(*shlex.split(step, comments=True)[1:])


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), file


def test_the_readmes_headline_is_that_of_the_discovery_report():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    headline = readme.partition("## The outlet factor")[2].partition("## ")[0]
    report = (
        (ROOT / "reports/discovery/report.md").read_text(encoding="utf-8").replace("\u00a0", " ")
    )
    claims = re.findall(r"[\d.]+ %|(?<=```math\n).*", headline)
    assert claims
    assert [claim for claim in claims if claim not in report] == []


def test_the_contents_list_every_page():
    contents = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")}
    assert pages - set(re.findall(r"\]\((.+?)\)", contents)) == {"README.md"}
