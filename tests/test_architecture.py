import ast
import doctest
import importlib
from pathlib import Path

import pytest

import outletfit

PACKAGE = Path(outletfit.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))

# A package may import those on earlier lines, and the plain modules at the top of outletfit.
LAYERS = [
    "exact",
    "formulas",
    "tables",
    "problems",
    "proofs",
    "requirements",
    "fitting",
    "search hydraulics",
    "rates",
    "reporting",
    "studies",
    "cli",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def package_of(path):
    return path.relative_to(PACKAGE).parts[0]


def test_imports_flow_one_way():
    against_the_flow = [
        f"{path.relative_to(PACKAGE)} imports {'.'.join(parts)}"
        for path in MODULES
        if path.name != "__main__.py"
        for parts in imported(path)
        if parts[0] == "outletfit" and parts[1:2] and parts[1] in LEVEL
        if parts[1] != package_of(path) and LEVEL[parts[1]] >= LEVEL.get(package_of(path), -1)
    ]
    assert against_the_flow == []


def test_every_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= LEVEL.keys()


def test_computation_neither_draws_nor_prints():
    offenders = [
        str(path.relative_to(PACKAGE))
        for path in MODULES
        if package_of(path) not in ("reporting", "cli")
        if not (path.match("studies/*/*figures.py") or path.match("studies/*/report.py"))
        for parts in imported(path)
        if parts[0] in ("click", "rich", "matplotlib", "jinja2") or parts[1:2] == ["reporting"]
    ]
    assert offenders == []


def test_each_study_is_one_folder():
    folders = {path.parent for path in PACKAGE.glob("studies/*/*.py")}
    for folder in folders - {PACKAGE / "studies/printed"}:
        assert {"computation.py", "report.py", "report.md.j2"} <= {p.name for p in folder.iterdir()}
    assert [path.name for path in PACKAGE.glob("studies/*.py")] == ["__init__.py"]
    templates = {path.name for path in PACKAGE.glob("reporting/templates/*")}
    assert templates == {"base.md.j2", "index.md.j2", "parts.md.j2"}


@pytest.mark.parametrize("name", outletfit.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(outletfit, name).__doc__
    assert f"`{name}" in (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path", [p for p in MODULES if ">>>" in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_examples_in_docstrings(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    module = importlib.import_module(".".join(part for part in parts if part != "__init__"))
    assert doctest.testmod(module).failed == 0


def test_the_citation_file_names_this_release():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {outletfit.__version__}\n" in citation
    assert f"\ndate-released: {outletfit.RELEASE_YEAR}-" in citation
