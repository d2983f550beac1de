"""Every name in a released manual, script or pickle still resolves, and takes their calls."""

import ast
import inspect
import pickle
import re
import subprocess
import sys
from functools import cache, partial
from importlib import import_module

import pytest
from interface import broken, interface
from releases import frozen, label, read_json, text

from outletfit.moved import MOVED


@cache
def programs():
    sources = {label(path): text(path) for path in frozen("**/*.py")}
    for page in frozen("manual/*.md"):
        sources[label(page)] = "\n".join(
            re.findall(r"^```python\n(.*?)^```", text(page), re.S | re.M)
        )
    telling = ast.Import | ast.ImportFrom | ast.Attribute | ast.Call
    return {
        name: [node for node in ast.walk(ast.parse(source)) if isinstance(node, telling)]
        for name, source in sources.items()
    }


def check(nodes):
    """Runs a program's imports of the package, then looks up what it does with those names."""
    names = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            statement = ast.unparse(node)
            if statement.split()[1].partition(".")[0] == "outletfit":
                exec(statement, {}, names)

    def resolve(node):
        if isinstance(node, ast.Attribute) and inspect.ismodule(owner := resolve(node.value)):
            return getattr(owner, node.attr)
        return names.get(node.id) if isinstance(node, ast.Name) else None

    for node in nodes:
        resolve(node)
        if isinstance(node, ast.Call) and inspect.isroutine(_body(function := resolve(node.func))):
            plain = [argument for argument in node.args if not isinstance(argument, ast.Starred)]
            named = {keyword.arg: None for keyword in node.keywords if keyword.arg}
            signature = inspect.signature(function)
            unpacks = len(plain) + len(named) < len(node.args) + len(node.keywords)
            (signature.bind_partial if unpacks else signature.bind)(*plain, **named)


def _body(function):
    return function.__init__ if inspect.isclass(function) else function


def faults():
    uses = {label(path): partial(pickle.loads, path.read_bytes()) for path in frozen("**/*.pickle")}
    uses |= {name: partial(check, nodes) for name, nodes in programs().items()}
    for name, use in uses.items():
        try:
            use()
        except (ImportError, AttributeError, TypeError) as error:
            yield f"{name}: {error}"


@pytest.fixture(scope="module")
def faults_today():
    return list(faults())


def test_every_released_name_resolves(faults_today):
    assert faults_today == []


@pytest.mark.parametrize("entry", MOVED)
def test_the_check_fails_without_any_one_moved_name(entry, faults_today, monkeypatch):
    monkeypatch.delitem(MOVED, entry)
    if ":" not in entry:  # Python remembers a module in two places
        package, _, name = entry.rpartition(".")
        monkeypatch.delitem(sys.modules, entry, raising=False)
        monkeypatch.delattr(import_module(package), name, raising=False)
    assert any(fault not in faults_today for fault in faults()), "nothing released needs it"
    sys.modules.pop(entry, None)


@pytest.mark.parametrize(
    "source",
    [
        "from outletfit import exact\nexact.gone",
        "import outletfit\noutletfit.factor(2, 3, gone=1)",
        "from outletfit import Table\nTable()",
    ],
)
def test_the_check_sees_attributes_and_arguments(source):
    with pytest.raises((AttributeError, TypeError)):
        check(list(ast.walk(ast.parse(source))))


@pytest.mark.parametrize("file", frozen("interface.json"), ids=label)
def test_every_public_name_argument_and_option_is_kept(file):
    assert broken(read_json(file), interface()) == []


@pytest.mark.parametrize(
    ("today", "is_kept"),
    [
        ("a= b= d= * c= e=", True),
        ("a b= c= *", True),
        ("b= a= * c=", False),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= *", False),
        ("a b= * c= d", False),
        ("", False),
    ],
)
def test_a_signature_may_only_take_more(today, is_kept):
    assert (broken({"f": "a b= * c="}, {"f": today}) == []) == is_kept
    assert broken({"f": ""}, {}) != []


def test_an_old_module_is_the_new_one_and_not_a_copy():
    old = import_module("outletfit.fitting.proofs.certificate")
    assert old is import_module("outletfit.proofs.certificate")


def test_the_table_loads_nothing_at_start_up():
    code = "import sys, outletfit; print(*sorted(m for m in sys.modules if 'outletfit.' in m))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
        == "outletfit.moved\n"
    )
