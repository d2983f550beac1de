"""Sphinx's settings for `make docs`. The pages are the Markdown that GitHub shows."""

import re
from pathlib import Path
from posixpath import normpath
from typing import Any

import outletfit

project, release = "outletfit", outletfit.__version__
copyright = f"{outletfit.RELEASE_YEAR}, the outletfit contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "datasets/**", "reports/**", "tests/released/README.md"]
html_theme, html_title = "furo", "outletfit"
html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
autodoc_typehints = "none"
napoleon_use_ivar = True
default_role = "literal"  # docstrings put code in single backticks
suppress_warnings = ["misc.highlighting_failure", "toc.not_included"]


_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_PAGE = re.compile(r"^\| \[[^]]+\]\(([^)#]+)\.(?:md|rst)\)", re.MULTILINE)
_NAMES = re.compile(r"^    \w+(, \**\w+)+:")
_ABSOLUTE = re.compile(r"(?<= )\|\S[^|]*\|")  # which reStructuredText takes for a substitution
_COLON = "\N{RATIO}"
_CONTENTS = Path(__file__).parents[1] / "README.md"


def _navigation() -> str:
    """The sidebar is the manual's table of contents, so there is only one list to keep."""
    trees = []
    for caption, table in _SECTION.findall(_CONTENTS.read_text(encoding="utf-8")):
        pages = "\n".join(normpath(f"docs/{page}") for page in _PAGE.findall(table))
        trees.append(f"```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```\n")
    return "\n".join(trees)


def _as_myst(app: Any, name: str, source: list[str]) -> None:
    """GitHub writes inline mathematics as $`x`$, and can link to a folder."""
    source[0] = re.sub(r"\$`(.+?)`\$", r"$\1$", source[0])
    source[0] = re.sub(r"\[([^]]+)\]\([^):]+/\)", r"\1", source[0])
    if name == root_doc:
        source[0] += "\n" + _navigation()


def _for_napoleon(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Napoleon sees a type before a property's colon, and in a list of names such as `a, b:`."""
    lines[:] = [_ABSOLUTE.sub(r"`\g<0>`", line) for line in lines]
    if what == "property":
        lines[:] = [line.replace(":", _COLON) for line in lines]
    else:
        lines[:] = [_NAMES.sub(lambda names: re.sub(r", \**", "/", names[0]), one) for one in lines]


def _with_colons(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace(_COLON, ":") for line in lines]


def setup(app: Any) -> None:
    app.connect("source-read", _as_myst)
    app.connect("autodoc-process-docstring", _for_napoleon, priority=400)
    app.connect("autodoc-process-docstring", _with_colons, priority=600)
