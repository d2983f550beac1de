"""Freeze a release: `CHECKOUT/.venv/bin/python tests/released/pin.py CHECKOUT`.

The release's own Python runs this, so that the release writes every stored file and key.
"""

import json
import os
import pickle
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from click.testing import CliRunner
from interface import interface
from releases import (
    BLOCK,
    HERE,
    RELEASES,
    bands,
    behaviour,
    key_paths,
    lay_out,
    read_json,
    run_page,
    text,
)

import outletfit
from outletfit.cli.main import main
from outletfit.search import SymbolicRegressor, search

RELEASE = RELEASES[-1]
FOLDER = HERE / RELEASE
INTERNAL = "outletfit.search.kernels"  # an example that imports this is no promise
# The scripts that a user may copy, and the manual's inputs. The benchmarks measure the internals.
COPIED = (
    "experiments/*.py",
    "experiments/gallery/*.py",
    "experiments/searches/*.py",
    "experiments/cases/*",
    "datasets/nist/oxygen-demand.csv",
)
SOFT = "soft(w) = w/sqrt(1 + w^2)"


def run(*words):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def keep(name, content):
    """Freeze a file, unless the earlier releases have it as it is."""
    earlier = [path for each in RELEASES[:-1] if (path := HERE / each / name).exists()]
    content = content.encode() if isinstance(content, str) else content
    if not earlier or earlier[-1].read_bytes() != content:
        (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / name).write_bytes(content)


def freeze_sources(checkout):
    for path in (path for pattern in COPIED for path in checkout.glob(pattern)):
        keep(path.relative_to(checkout), path.read_bytes())
    for page in (checkout / "README.md", *checkout.glob("docs/*.md")):
        blocks = [b[0] for b in BLOCK.finditer(text(page)) if b[1] or b[2] in ("sh", "python")]
        if blocks := [block for block in blocks if INTERNAL not in block]:
            keep(f"manual/{page.name.lower()}", "\n\n".join(blocks) + "\n")


def documents(checkout):
    for page in sorted(FOLDER.glob("manual/*.md")):
        with TemporaryDirectory() as work, chdir(work):
            lay_out(RELEASE, work)
            yield from run_page(page, run)
    for path in sorted(checkout.glob("reports/*/results.json")):
        yield path.relative_to(checkout).as_posix(), read_json(path)


def pickled():
    data, soils = pd.read_csv("noisy.csv"), pd.read_csv("soils.csv")
    yield "regressor-frame-noisy", SymbolicRegressor(steps=300).fit(data[["h", "d"]], data.q)
    yield "regressor-groups", SymbolicRegressor(steps=300).fit(soils[["h", "soil"]], soils.q)
    bound = SymbolicRegressor(steps=100, require="increasing in h", define=SOFT)
    yield "regressor-required", bound.fit(data[["h", "d"]], data.q)
    yield "fit-groups", outletfit.fit("V[soil]*h/(K + h)", soils, "q", profile=True)
    yield "fit-noise", outletfit.fit("a*d^2*h^b", data, "q", objective="auto")
    yield "fit-counts", outletfit.fit("a*h^b", {"h": data.h}, data.q.round(), objective="poisson")
    yield "fit-transformed", outletfit.fit("log(q) = a + b*log(h) + c*log(d)", data, "q")
    yield "search-groups", search(soils, "q", steps=300)
    yield "search-law", search(soils[soils.soil == "clay"][["h", "q"]], "q", steps=300)
    yield "formula", outletfit.load_formula("grouped.toml")


def stored_documents():
    """Runs stored/commands.txt, and freezes what it writes."""
    with TemporaryDirectory() as work:
        lay_out(RELEASE, work)
        os.chdir(Path(work, "stored"))
        for checkpoint in Path().glob("*.checkpoint"):  # or the commands would resume them
            checkpoint.unlink()
        for line in text("commands.txt").splitlines():
            words = shlex.split(line)[1:]
            run(*words)
            if "--checkpoint" in words:
                run(*words, *["--out", "further"] * ("--out" not in words))
                out = words[words.index("--out") + 1] if "--out" in words else "further"
                name = Path(words[words.index("--checkpoint") + 1]).stem
                yield f"{name} search: results.json", read_json(f"{out}/results.json")
        shutil.rmtree("further", ignore_errors=True)
        data = pd.read_csv("noisy.csv")
        for name, thing in pickled():
            keep(f"stored/{name}.pickle", pickle.dumps(thing))  # before any property is cached
            keep(f"stored/{name}.json", json.dumps(behaviour(thing, data)) + "\n")
        measured = ("grouped", "defined", "transformed", "law", "found")
        keep("stored/bands.json", json.dumps({n: bands(f"{n}.toml") for n in measured}) + "\n")
        for path in (*Path().glob("*.toml"), *Path().glob("*.checkpoint")):
            keep(f"stored/{path}", path.read_bytes())
        for path in Path().glob("*/results.json"):
            keep(f"stored/{path}", path.read_bytes())
        os.chdir(HERE)


def pin(checkout):
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, encoding="utf-8")
    assert commit.startswith(RELEASE) and Path(outletfit.__file__).is_relative_to(checkout)
    freeze_sources(checkout)
    keys = {}
    for source in (stored_documents(), documents(checkout)):
        for name, document in source:
            places = {}
            for place, key in dict.fromkeys(key_paths(document)):
                places.setdefault(place, []).append(key)
            keys[name] = {place: " ".join(names) for place, names in places.items()}
    keep("interface.json", json.dumps(interface(), indent=1) + "\n")
    keep("keys.json", json.dumps(keys, indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    pin(Path(sys.argv[1]).resolve())
